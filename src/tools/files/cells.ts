// Converts one cell of a CSV file, or one value of a JSON row, to an input value for its field.

import { badInput } from "../../core/common/errors";
import { isLosslessNumber, jsonNumber, parseJson } from "../../core/common/json";
import type { EnumType, Field } from "../../core/model/model";
import { exactFloat } from "../../core/scalars/float";
import { SCALARS } from "../../core/scalars/index";
import type { ScalarName } from "../../core/scalars/names";
import type { ValueForm, ValueForms } from "../../core/values/form";
import { enumFinder, normalizeName } from "./columns";
import { readDate, readNumber, readTime, type DateNotation, type NumberNotation } from "./notation";

/** How one file writes its numbers and dates. */
export type Notation = NumberNotation & DateNotation;

/** Gives an input value. The write path checks later that it fits its column. */
type ValueReader<From> = (value: From) => unknown;

const BOOLEANS = new Map<string, boolean>([
  ..."true t yes y 1 on wahr ja vrai oui verdadero sí".split(" ").map((word) => [word, true] as const),
  ..."false f no n 0 off falsch nein faux non falso".split(" ").map((word) => [word, false] as const),
]);

/** Whether the empty string is a value of the field, so that a file must distinguish it from null. */
export function canBeEmpty({ type, list }: Field): boolean {
  return !list && type.kind === "scalar" && (type.base === "String" || type.base === "Bytes");
}

/** Reads the text of a CSV cell, in which lists and JSON values are written as JSON. */
export function cellReader(field: Field, forms: ValueForms, notation: Notation): ValueReader<string> {
  const read = valueReader(field, forms, notation);
  const { type } = field;
  if (field.list) return (cell) => read(parseJsonCell(cell, 'Expected a list in JSON, such as ["a", "b"].'));
  if (forms.hasCodec(type)) return (cell) => readCodecCell(read, cell);
  if (type.kind === "scalar" && type.base === "JSON")
    return (cell) => parseJsonCell(cell, "Expected JSON. A text needs its quotes.");
  return read;
}

/** Reads a value of a JSON row. A string may stand for a value of any type, as in a CSV cell. */
export function valueReader(field: Field, forms: ValueForms, notation: Notation): ValueReader<unknown> {
  const form = forms.of(field);
  const item = itemReader(field, forms.hasCodec(field.type) ? (form.item ?? form) : undefined, notation);
  if (!field.list) return item;
  return (list) => {
    if (!Array.isArray(list)) throw badInput('Expected a list, such as ["a", "b"].');
    return list.map((value: unknown) => (value === null ? null : item(value)));
  };
}

function itemReader({ type }: Field, codecForm: ValueForm | undefined, notation: Notation): ValueReader<unknown> {
  if (type.kind === "enum") return enumReader(type.enum);
  const { base } = type;
  if (codecForm) {
    // Numbers are normalized first, because a codec might misread "19,90".
    const numeric = ["integer", "decimal", "float"].includes(SCALARS[base].family);
    const normalize = (text: string) => (numeric ? readNumber(text.trim(), notation, false) : undefined) ?? text;
    return (value) => codecForm.parse(typeof value === "string" ? normalize(value) : value);
  }
  if (base === "String" || base === "JSON") return (value) => value;
  const read = textReader(base, notation);
  return (value) => (typeof value === "string" ? read(value.trim()) : value);
}

function textReader(scalar: ScalarName, notation: Notation): ValueReader<string> {
  const number = (text: string, whole: boolean): string => {
    const digits = readNumber(text, notation, whole);
    if (digits === undefined) throw badInput("Expected a number, without a unit or other text.");
    return digits;
  };
  switch (scalar) {
    case "Int":
      return (text) =>
        SCALARS.Int.parse(/^\d{1,9}$/.test(text) ? Number(text) : SCALARS.BigInt.parse(number(text, true)));
    case "BigInt":
      return (text) => number(text, true);
    case "Decimal":
      return (text) => (/^(NaN|-?Infinity)$/.test(text) ? text : number(text, false));
    case "Float":
      return (text) => exactFloat(number(text, false));
    case "Boolean":
      return readBoolean;
    case "Date":
    case "DateTime":
    case "LocalDateTime":
      return (text) => readDate(text, scalar, notation);
    case "LocalTime":
      return readTime;
    default:
      return (text) => text;
  }
}

function readBoolean(text: string): boolean {
  const value = BOOLEANS.get(text) ?? (text.includes("-") ? undefined : BOOLEANS.get(normalizeName(text)));
  if (value === undefined) throw badInput("Expected true or false, yes or no, or 1 or 0.");
  return value;
}

function enumReader(type: EnumType): ValueReader<unknown> {
  const find = enumFinder(type);
  return (given) => {
    const text = typeof given === "string" || typeof given === "number" || isLosslessNumber(given) ? String(given) : "";
    const [value, other] = find(text.trim());
    if (value && !other) return value.stored;
    if (value && other) throw badInput(`It could be ${value.name} or ${other.name}. Write that name.`);
    throw badInput(`Expected one of ${type.values.map(({ name }) => name).join(", ")}.`);
  };
}

/** A codec's wire value may be any JSON, and a cell does not say which kind it holds. */
function readCodecCell(read: ValueReader<unknown>, cell: string): unknown {
  if (/^[[{"]/.test(cell)) return read(parseJsonCell(cell, "Expected JSON, since the cell starts as JSON does."));
  try {
    return read(cell);
  } catch (error) {
    if (/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/.test(cell)) return read(jsonNumber(cell));
    if (cell === "true" || cell === "false") return read(cell === "true");
    throw error;
  }
}

function parseJsonCell(cell: string, message: string): unknown {
  try {
    return parseJson(cell);
  } catch {
    throw badInput(message);
  }
}
