// Converts stored values from one type to another. A value is kept if converting it there and back gives the same value.

import { parseJson, stringifyJson } from "../../../core/common/json";
import { getOrCreate } from "../../../core/common/util";
import { SCALARS } from "../../../core/scalars";
import { Decimal } from "../../../core/scalars/exact-number";
import { isScalarName, type ScalarName } from "../../../core/scalars/names";
import type { Rounding, ScalarFamily, TextForm } from "../../../core/scalars/scalar";
import { listText, parseListText } from "../../../core/values/list-text";
import { isInvalidText } from "../../../core/values/unreadable";
import { recordedCells } from "../../portable/schema/audit";
import { jsonbText } from "../../portable/values/json";
import { valueLocationOf } from "../../portable/values/location";
import { momentText } from "../../portable/values/moments";
import { momentKindOf } from "../../portable/values/scalars";
import { cellText, type Cell, type Storage } from "../../portable/values/storage";
import { computedDigits } from "../values/decimals";
import { unlessInvalid } from "../values/functions";
import { sqliteStorageSyntax } from "../values/storage";
import { sqliteTypes } from "../values/types";

interface Type {
  readonly base: ScalarName;
  readonly family: ScalarFamily;
  readonly isList: boolean;
  /** Another value that moves to such a column is wrapped as JSON. Text that becomes JSON in a text column is parsed. */
  readonly isJsonColumn: boolean;
  readonly storage: Storage;
  /** For a list, the form of one item. */
  readonly form: TextForm;
}

const types = new Map<string, Type>();

function typeOf(scalar = "", text = "", round?: Rounding): Type {
  return getOrCreate(types, [scalar, text, round].join(), () => {
    const parsed = sqliteTypes.parseType(text);
    if (!parsed) throw new Error(`"${text}" is not a column type.`);
    const { array: isList, ...format } = parsed;
    const ofEnum = sqliteTypes.categoryOf(format.type) === "integer" ? "Int" : "String";
    const base = isScalarName(scalar) ? scalar : ofEnum;
    const spec = { type: { kind: "scalar", base }, format: { ...format, round }, list: isList } as const;
    const { storage } = valueLocationOf(sqliteStorageSyntax, spec);
    const isJsonColumn = format.type === "jsonb";
    return { base, family: SCALARS[base].family, isList, isJsonColumn, storage, form: storage.form };
  });
}

const isNumber = ({ family }: Type): boolean => family === "integer" || family === "decimal" || family === "float";

/** The canonical texts of a list's items, or of the one value. */
function itemsOf(cell: Cell, { storage, isList, family }: Type): (string | null)[] {
  // An adopted column may hold doubles where a migration would have made one of text.
  const isDouble = typeof cell === "number" && family === "decimal" && storage.kind === "text";
  const text = storage.text(isDouble ? new Decimal(cell).toFixed() : cell);
  if (text === null || isInvalidText(text)) throw new Error("The value is not of its column's type.");
  return isList ? parseListText(text) : [text];
}

function cellOf(items: readonly (string | null)[], { storage, isList }: Type): Cell {
  if (isList) return storage.cell(listText(items));
  if (items.length !== 1 || typeof items[0] !== "string") throw new Error("The list is not of one value.");
  return storage.cell(items[0]);
}

/** Gives the value of `to` that the text of a value of `from` stands for. It may round. */
function cast(text: string, from: Type, to: Type): unknown {
  const value = from.form.fromText(text);
  let result = from.family === "uuid" ? String(from.form.toWire(value)).toLowerCase() : text;
  if (to.isJsonColumn && from.family !== "json")
    result = isNumber(from) ? text : stringifyJson(from.form.toWire(value));
  else if (from.isJsonColumn && to.family !== "json") result = text.startsWith('"') ? String(parseJson(text)) : text;
  else if (from.family === "text" && to.family === "bytes") result = cellText(Buffer.from(text));
  else if (from.family === "bytes" && to.family === "text") result = Buffer.from(text.slice(2), "hex").toString();
  else if (from.family === "boolean" && to.family === "integer") result = text === "true" ? "1" : "0";
  else if (from.family === "integer" && to.family === "boolean") result = String(text !== "0");
  else if (isNumber(from) && isNumber(to) && from.family !== to.family) result = new Decimal(text).toFixed();
  else if (from.family === "date" && to.family === "date") result = momentText(text, momentKindOf(to.base)) ?? "";
  return to.form.fromText(result);
}

function comparable(value: unknown, type: Type): string {
  const text = type.form.toOperand(value);
  if (type.family === "json") return jsonbText(parseJson(text), true);
  return isNumber(type) ? new Decimal(text).toFixed() : text;
}

function convertItem(text: string, from: Type, to: Type): string {
  const converted = to.form.toText(cast(text, from, to));
  // Text that its new type takes as it is need not be what that type would print.
  if (from.family === "text" && to.family === "json" && !to.isJsonColumn) return text;
  if (from.family === "text" && !to.isList && to.storage.cell(converted) === text) return converted;
  const back = cast(converted, to, from);
  const isKept =
    from.family === "text" ? back === text : comparable(back, from) === comparable(from.form.fromText(text), from);
  if (!isKept) throw new Error("The value would change.");
  return converted;
}

const enumValues = new Map<string, ReadonlyMap<string, string>>();

/** The arguments are the old type, the new type and, for an enum, JSON pairs of each allowed value and its new one. */
export function convert(cell: Cell, [scalar, type, newScalar, newType, pairs]: readonly string[]): Cell | undefined {
  const [from, to] = [typeOf(scalar, type), typeOf(newScalar, newType)];
  const values = pairs && getOrCreate(enumValues, pairs, () => new Map(JSON.parse(pairs) as [string, string][]));
  const each = (text: string): string => {
    if (!values) return convertItem(text, from, to);
    const code = values.get(text);
    if (code === undefined) throw new Error("The enum lacks the value.");
    return code;
  };
  return unlessInvalid(() =>
    cellOf(
      itemsOf(cell, from).map((item) => (item === null ? null : each(item))),
      to,
    ),
  );
}

/** Converts the text that an audit record has for a value, or gives it back if the new type cannot hold it. */
export function convertRecorded(text: string, args: readonly string[]): string {
  const from = typeOf(args[0], args[1]);
  const cell = recordedCells(text, from.family).find((each) => unlessInvalid(() => itemsOf(each, from)));
  const converted = cell === undefined ? undefined : convert(cell, args);
  if (converted === undefined) return text;
  // A whole number in a column of floats is recorded with its point.
  const isWholeFloat = typeof converted === "number" && /^-?\d+$/.test(String(converted));
  return isWholeFloat ? `${converted}.0` : cellText(converted);
}

/** Gives the result of the model's own SQL the form in which the type stores it. */
function stored(value: Cell, to: Type): Cell {
  const { family, form, isList } = to;
  let items: (string | null)[];
  if (!isList && isNumber(to)) {
    const digits = family === "float" ? String(value) : (computedDigits(value) ?? "");
    items = [family === "integer" ? new Decimal(digits).toFixed() : digits];
  } else if (!isList && typeof value === "string" && ["uuid", "boolean"].includes(family))
    items = [BOOLEANS[value] ?? value];
  else items = itemsOf(!isList && family === "bytes" && typeof value === "string" ? Buffer.from(value) : value, to);
  return cellOf(
    items.map((item) => (item === null ? null : form.toText(form.fromText(item)))),
    to,
  );
}

const BOOLEANS: Readonly<Record<string, string>> = { 0: "false", 1: "true" };

export function fits(value: Cell, [scalar, type]: readonly string[]): boolean {
  return unlessInvalid(() => stored(value, typeOf(scalar, type))) !== undefined;
}

/** It rounds a decimal or a time to the column's digits. */
export function assign(value: Cell, [scalar, type = ""]: readonly string[]): Cell {
  const cell = unlessInvalid(() => stored(value, typeOf(scalar, type, "HALF_UP")));
  if (cell !== undefined) return cell;
  throw new Error(
    `A column of type ${type} cannot hold the value '${cellText(value).slice(0, 80)}'. Correct the @backfill.`,
  );
}
