// The SQL that reads, compares and writes values on SQLite. functions.ts has the functions that it calls.

import { join, param, raw, sql, type Sql } from "../../portable/sql";
import { createValues } from "../../portable/values/create-values";
import { parameterOf, textParameter } from "../../portable/values/operators";
import type { Storage } from "../../portable/values/storage";
import type { Values } from "../../portable/values/values";
import { literal } from "../sql";
import { inspectColumns } from "./actual-column";
import { lowerCase } from "./functions";
import { sqliteStorageSyntax as syntax } from "./storage";

/** Translates a pattern for LIKE, which in SQLite ignores the case of ASCII letters, into one for GLOB. */
function globOf(pattern: string): string {
  return pattern.replace(/\\(.)|[%_*?[]/gsu, (match, escaped?: string) => {
    if (match === "%" || match === "_") return match === "%" ? "*" : "?";
    const character = escaped ?? match;
    return "*?[".includes(character) ? `[${character}]` : character;
  });
}

const FROM_TEXT: Readonly<Record<Storage["kind"], (text: Sql) => Sql>> = {
  text: (text) => text,
  integer: (text) => sql`CAST(${text} AS INTEGER)`,
  // SQLite's own conversion can be off in the last bit.
  real: (text) => sql`espalier_cell(${text})`,
  blob: (text) => sql`unhex(${text})`,
};

export function createSqliteValues(): Values {
  const path = (key: string) => literal(`$."${key}"`);
  return createValues({
    ...syntax,
    inspect: inspectColumns,
    jsonKey: (json, key) => sql`(${json} -> ${path(key)})`,
    withoutKeys(json, keys) {
      // No key of a field has a space.
      const paths = keys.map(
        ({ name, visible }) => sql`iif(${visible}, ${path(`no ${name} to remove`)}, ${path(name)})`,
      );
      return sql`json_remove(${json}, ${join(paths)})`;
    },
    concat: (...texts) => sql`(${join(texts, " || ")})`,
    like(value, pattern, _storage, anyCase) {
      const glob = parameterOf({ cell: (given) => globOf(anyCase ? lowerCase(given) : given) }, pattern);
      return sql`${anyCase ? sql`espalier_lower(${value})` : value} GLOB ${glob}`;
    },
    caseKey: (value) => sql`lower(${value})`,
    listTest: (operator, family, list, items) =>
      sql`espalier_list(${list}, ${literal(operator)}, ${literal(family)}, ${param(items)})`,
    listLength: (list) => sql`json_array_length(${list})`,
    jsonTest: (operator, json, operand) => sql`espalier_json(${json}, ${literal(operator)}, ${param(operand)})`,
    jsonPathTest: (json, steps, operator, operand) =>
      sql`espalier_json_path(${json}, ${param(steps)}, ${literal(operator)}, ${param(operand)})`,
    bucket(base, value, { unit, timeZone }) {
      const zone = textParameter(base === "DateTime" ? timeZone : "UTC");
      return sql`espalier_bucket(${value}, ${literal(unit)}, ${zone})`;
    },
    textTable: (rows, alias, kinds) => ({
      // The columns of json_each, such as `id`, would clash with bare names in the model's own SQL.
      from: sql`(SELECT key + 1 AS _ordinal, value AS _row FROM json_each(${rows})) ${alias}`,
      ordinal: sql`${alias}._ordinal`,
      cells: kinds.map((kind, index) => FROM_TEXT[kind](sql`(${alias}._row ->> ${raw(String(index))})`)),
    }),
  });
}
