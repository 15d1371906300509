// How rows are named, selected and addressed in operations.

import { Withheld } from "../api/client";
import { parseJson, stringifyJson } from "../api/json";
import type { Arguments } from "../api/operation";
import { textOf } from "../values/drafts";
import { isUuid } from "../values/kinds";
import { shortUuid } from "../values/words";
import { can, type Entity, type Field, isRelation, type Row } from "./model";

export type Filter = Readonly<Record<string, unknown>>;

export function isRow(value: unknown): value is Row {
  return typeof value === "object" && value !== null && !(value instanceof Withheld);
}

export function keyOf(entity: Entity, row: Row): Row {
  return Object.fromEntries(entity.key.map(({ name }) => [name, row[name]]));
}

/** The key as one text, for URLs and for telling rows apart. */
export function idOf(entity: Entity, row: Row): string {
  return stringifyJson(entity.key.map(({ name }) => row[name]));
}

export function keyFromId(entity: Entity, id: string): Row {
  const values = parseRow(id);
  return Object.fromEntries(entity.key.map(({ name }, index) => [name, values[index] ?? null]));
}

/** Reads JSON from the address, which may be damaged. */
export function parseRow(text: string): Row {
  try {
    return Object(parseJson(text)) as Row;
  } catch {
    return {};
  }
}

export function keyArguments(entity: Entity, row: Row): Arguments {
  return Object.fromEntries(entity.key.map(({ name, type }) => [name, [`${type}!`, row[name]]]));
}

export function filterByKeys(entity: Entity, rows: readonly Row[]): Filter {
  const [only, second] = entity.key;
  if (only && !second) return { [only.name]: { in: rows.map((row) => row[only.name]) } };
  return { OR: rows.map((row) => Object.fromEntries(entity.key.map(({ name }) => [name, { eq: row[name] }]))) };
}

export function allOf(filters: readonly (Filter | undefined)[]): Filter | undefined {
  const given = filters.filter((filter) => filter !== undefined);
  return given.length > 1 ? { AND: given } : given[0];
}

/** Selects what names a row: its key and its title. */
export function referenceSelection(entity: Entity): string {
  return selectionOf(entity, []);
}

export function selectionOf(entity: Entity, fields: readonly Field[]): string {
  const selected = [...entity.key, ...entity.title, ...fields]
    .filter((field) => can(field, "READ"))
    .map((field) => (isRelation(field) ? `${field.name} { ${referenceSelection(field.target)} }` : field.name));
  const needsType = entity.variants.length > 0 || selected.length === 0;
  return [...new Set(needsType ? ["__typename", ...selected] : selected)].join(" ");
}

export function titleOf(entity: Entity, row: Row, maxLength = 200): string {
  const words = entity.title.map(({ name }) => row[name]).filter((value) => typeof value === "string");
  return words.join(" ").trim().slice(0, maxLength) || `${entity.label} ${shortKey(entity, row)}`.trim();
}

export function shortKey(entity: Entity, row: Row): string {
  const parts = entity.key.map((field) => {
    const text = textOf(field, row[field.name]);
    return isUuid(field) ? shortUuid(text) : text;
  });
  return parts.join(" · ");
}
