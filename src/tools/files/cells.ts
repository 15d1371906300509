import { badInput } from "../../core/common/errors";
import { isLosslessNumber, jsonNumber, parseJson } from "../../core/common/json";
import type { EnumType, Field } from "../../core/model/model";
import { exactFloat } from "../../core/scalars/float";
import { SCALARS } from "../../core/scalars/index";
import type { ScalarName } from "../../core/scalars/names";
import type { ValueForm, ValueForms } from "../../core/values/form";
import { readDate, readTime, type DateStyle } from "./dates";
import { enumFinder, loosely } from "./names";
import { readNumber, type NumberStyle } from "./numbers";

/** How one file spells its values. */
export type Style = NumberStyle & DateStyle;

/** Gives an input value. Its size and its fit to the column are for the write to check. */
type Reader<From> = (value: From) => unknown;

const BOOLEANS = new Map<string, boolean>([
  ..."true t yes y 1 on wahr ja vrai oui verdadero sí".split(" ").map((word) => [word, true] as const),
  ..."false f no n 0 off falsch nein faux non falso".split(" ").map((word) => [word, false] as const),
]);

/** Whether an empty text is a value of the field, which a file must tell from null. */
export function canBeEmpty({ type, list }: Field): boolean {
  return !list && type.kind === "scalar" && (type.base === "String" || type.base === "Bytes");
}

/** Reads the text of a table's cell, in which lists and JSON values are written as JSON. */
export function cellReader(field: Field, forms: ValueForms, style: Style): Reader<string> {
  const read = valueReader(field, forms, style);
  const { type } = field;
  if (field.list) return (cell) => read(json(cell, 'Expected a list in JSON, such as ["a", "b"].'));
  if (forms.hasCodec(type)) return (cell) => readCodecCell(read, cell);
  if (type.kind === "scalar" && type.base === "JSON")
    return (cell) => json(cell, "Expected JSON. A text needs its quotes.");
  return read;
}

/** Reads a value of a JSON row. A string may spell any type, as a cell does. */
export function valueReader(field: Field, forms: ValueForms, style: Style): Reader<unknown> {
  const form = forms.of(field);
  const item = itemReader(field, forms.hasCodec(field.type) ? (form.item ?? form) : undefined, style);
  if (!field.list) return item;
  return (list) => {
    if (!Array.isArray(list)) throw badInput('Expected a list, such as ["a", "b"].');
    return list.map((value: unknown) => (value === null ? null : item(value)));
  };
}

function itemReader({ type }: Field, codecForm: ValueForm | undefined, style: Style): Reader<unknown> {
  if (type.kind === "enum") return enumReader(type.enum);
  const { base } = type;
  if (codecForm) {
    // A codec would take "19,90" for whatever its parser makes of it.
    const numeric = ["integer", "decimal", "float"].includes(SCALARS[base].family);
    const respell = (text: string) => (numeric ? readNumber(text.trim(), style, false) : undefined) ?? text;
    return (value) => codecForm.parse(typeof value === "string" ? respell(value) : value);
  }
  if (base === "String" || base === "JSON") return (value) => value;
  const read = textReader(base, style);
  return (value) => (typeof value === "string" ? read(value.trim()) : value);
}

function textReader(scalar: ScalarName, style: Style): Reader<string> {
  const number = (text: string, whole: boolean): string => {
    const digits = readNumber(text, style, whole);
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
      return (text) => readDate(text, scalar, style);
    case "LocalTime":
      return readTime;
    default:
      return (text) => text;
  }
}

function readBoolean(text: string): boolean {
  const value = BOOLEANS.get(text) ?? (text.includes("-") ? undefined : BOOLEANS.get(loosely(text)));
  if (value === undefined) throw badInput("Expected true or false, yes or no, or 1 or 0.");
  return value;
}

function enumReader(type: EnumType): Reader<unknown> {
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
function readCodecCell(read: Reader<unknown>, cell: string): unknown {
  if (/^[[{"]/.test(cell)) return read(json(cell, "Expected JSON, since the cell starts as JSON does."));
  try {
    return read(cell);
  } catch (error) {
    if (/^-?(0|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?$/.test(cell)) return read(jsonNumber(cell));
    if (cell === "true" || cell === "false") return read(cell === "true");
    throw error;
  }
}

function json(cell: string, fault: string): unknown {
  try {
    return parseJson(cell);
  } catch {
    throw badInput(fault);
  }
}
