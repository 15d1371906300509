// A value is edited as text, and never passes through a double or a Date, so that it stays exact.

import { stringify } from "lossless-json";
import { messageOf } from "../api/client";
import { jsonNumber, parseJson, stringifyJson } from "../api/json";
import type { Field, Row } from "../model/model";
import { kindOf } from "./kinds";

/** What an editor holds: text, a list's items, or a related row. */
export type Draft = string | null | readonly (string | null)[] | Row;

/** The exact text of a value, or of one item of a list. */
export function textOf(field: Field, value: unknown): string {
  return typeof value === "string" && kindOf(field) !== "json" ? value : stringifyJson(value);
}

export function toDraft(field: Field, value: unknown): Draft {
  if (value === null || value === undefined) return null;
  if (field.target) return value as Row;
  const item = (one: unknown) => {
    if (one === null) return null;
    return kindOf(field) === "json" ? (stringify(one, undefined, 2) ?? "") : textOf(field, one);
  };
  return field.list && Array.isArray(value) ? value.map(item) : item(value);
}

/** Gives the value to send. It throws where the text cannot be one, and leaves all other checks to the server. */
export function fromDraft(field: Field, draft: Draft): unknown {
  if (draft === null) return null;
  if (typeof draft === "string") return fromText(field, draft);
  if (Array.isArray(draft)) return draft.map((item: string | null) => (item === null ? null : fromText(field, item)));
  return Object.fromEntries(field.target?.key.map(({ name }) => [name, (draft as Row)[name]]) ?? []);
}

export function fromText(field: Field, text: string): unknown {
  const kind = kindOf(field);
  if (kind === "text") return text;
  if (kind === "boolean") return text === "true";
  if (kind === "json") return readJson(text);
  const trimmed = text.trim();
  if (field.scalar !== "Int" && field.scalar !== "Float") return trimmed;
  const number = trimmed
    .replace(/^\+/, "")
    .replace(/^(-?)0+(?=\d)/, "$1")
    .replace(/^(-?)\./, "$10.");
  if (/^-?\d+(\.\d+)?([eE][+-]?\d+)?$/.test(number)) {
    // A custom scalar's codec may take decimals although its base is Int.
    if (field.type !== "Int" || /^-?\d+$/.test(number)) return jsonNumber(number);
  } else if (field.type !== field.scalar) {
    return trimmed;
  }
  throw new Error(field.type === "Int" ? "Enter a whole number." : "Enter a number, such as 12.5.");
}

function readJson(text: string): unknown {
  try {
    return parseJson(text);
  } catch (cause) {
    throw new Error(`This is not valid JSON. ${messageOf(cause)}`, { cause });
  }
}

/** Whether two drafts are the same. Related rows are compared by key. */
export function isSame(field: Field, a: Draft, b: Draft): boolean {
  const comparable = (draft: Draft) => stringifyJson(field.target ? fromDraft(field, draft) : draft);
  return comparable(a) === comparable(b);
}
