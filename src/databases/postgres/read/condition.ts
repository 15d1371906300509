// The SQL for conditions, values and row sets. They share a file because each can contain the others.

import type { AggregateFunction } from "../../../core/api/aggregate-functions";
import { familyOf } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import { ALWAYS, type Condition, type ExistsCondition, type ReachedCondition } from "../../../engine/plan/condition";
import { type RowSet, rowsWithoutRules, withLink } from "../../../engine/plan/row-sets";
import type { DirectLink, Expression, FieldExpression, FieldPair, RowSource, Walk } from "../../../engine/plan/rows";
import { EMPTY, join, literal, raw, sql, type Sql } from "../sql";
import { allEqualSql, amongSql, hasOwnOperators, operatorSql, pairSql, type ValuePair } from "../values/comparison";
import { sqlFormOf } from "../values/sql-form";
import { textsJson } from "./json";
import { testSql } from "./operators";
import { searchMatchSql } from "./search-query";
import { addedColumn, addedName, type SqlRow, TableRow } from "./table";

/** True for the rows that match; false or NULL for the others. */
export function conditionSql(condition: Condition, alias: Sql): Sql {
  return predicateSql(condition, new TableRow(alias, 0));
}

/** `once` means that the statement reads these rows once, and not again for each enclosing row. */
export function predicateSql(condition: Condition, row: SqlRow, once = false): Sql {
  switch (condition.kind) {
    case "constant":
      return condition.value ? sql`true` : sql`false`;
    case "and": {
      const unjoined = new Set(beyondJoinLimit(condition.parts));
      const parts = condition.parts.map((part) =>
        unjoined.has(part) ? sql`(${predicateSql(part, row)}) IS TRUE` : predicateSql(part, row, once),
      );
      return sql`(${join(parts, " AND ")})`;
    }
    case "or": {
      const parts = condition.parts.map((part) => predicateSql(part, row));
      return sql`(${join(parts, " OR ")})`;
    }
    case "test":
      return testSql(condition, valueSql(condition.value, row));
    case "search":
      return searchMatchSql(condition, row);
    case "exists":
      return existsSql(condition, row, once);
    case "reached":
      return reachedSql(condition, row, once);
  }
}

/**
 * PostgreSQL turns each EXISTS in an AND into a join, and takes seconds to order a hundred. `IS TRUE` prevents that.
 */
const MAX_JOINS = 8;

function beyondJoinLimit(parts: readonly Condition[]): Condition[] {
  return parts.filter(({ kind }) => kind === "exists" || kind === "reached").slice(MAX_JOINS);
}

/**
 * PostgreSQL plans an EXISTS twice if it is not a join, so each nested one doubles the work. `OFFSET 0` prevents that.
 */
const MAX_UNJOINED_DEPTH = 3;

function existsSql({ rows, negated }: ExistsCondition, row: SqlRow, once: boolean): Sql {
  const from = fromSql(rows, row, TableRow.at(row.depth + 1), once && !negated);
  const fence = unjoinedDepth(rows.where) >= MAX_UNJOINED_DEPTH ? sql` OFFSET 0` : EMPTY;
  return sql`${negated ? sql`NOT ` : EMPTY}EXISTS (SELECT ${from}${fence})`;
}

/** How deeply a condition nests the EXISTS that are not joins. */
function unjoinedDepth(condition: Condition, unjoined = false): number {
  switch (condition.kind) {
    case "and":
    case "or": {
      const inner = unjoined || condition.kind === "or" || beyondJoinLimit(condition.parts).length > 0;
      return condition.parts.reduce((most, part) => Math.max(most, unjoinedDepth(part, inner)), 0);
    }
    case "exists":
      return Number(unjoined) + unjoinedDepth(condition.rows.where);
    case "reached":
      return unjoinedDepth(condition.start);
    default:
      return 0;
  }
}

export function valueSql(value: Expression, row: SqlRow): Sql {
  switch (value.kind) {
    case "field":
      return fieldSql(value, row);
    case "groupKey":
      return addedColumn(row, value.index);
    case "aggregate":
      return value.fn === "count" ? sql`count(*)` : aggregateSql(value.fn, value.of, fieldSql(value.of, row));
    case "related": {
      const inner = TableRow.at(row.depth + 1);
      const single = value.value.kind === "aggregate" ? EMPTY : sql` LIMIT 1`;
      return sql`(SELECT ${valueSql(value.value, inner)} ${fromSql(value.rows, row, inner)}${single})`;
    }
  }
}

function fieldSql(value: FieldExpression, row: SqlRow): Sql {
  let read = row.read(value);
  if (value.keys.length > 0) {
    const json = sql`(${read})::jsonb`;
    const stripped = sql`CASE jsonb_typeof(${json}) WHEN 'object' THEN ${json} - ${hiddenKeysSql(value, row)} ELSE ${json} END`;
    read = sqlFormOf(value.form).operand(sql`(${stripped})::text`);
  }
  return value.visible === ALWAYS ? read : sql`CASE WHEN ${predicateSql(value.visible, row)} THEN ${read} END`;
}

/** An array with the name of each key that the viewer may not read on this row, and NULL for each that they may. */
export function hiddenKeysSql({ keys }: FieldExpression, row: SqlRow): Sql {
  const names = keys.map(
    ({ name, visible }) => sql`CASE WHEN ${predicateSql(visible, row)} THEN NULL ELSE ${literal(name)} END`,
  );
  return sql`ARRAY[${join(names)}]`;
}

/** `FROM ... WHERE ...` for the rows that belong to `outer`, under the alias of `row`. */
function fromSql(rows: RowSet, outer: SqlRow, row: TableRow, once = outer.single): Sql {
  const tested = row.untracked();
  const conditions = [...linkSql(rows.link, outer, tested), ...predicates(rows.where, tested, once)];
  return sql`FROM ${row.from(rows.entity)}${whereSql(conditions)}`;
}

export function predicates(condition: Condition, row: SqlRow, once = false): Sql[] {
  return condition === ALWAYS ? [] : [predicateSql(condition, row, once)];
}

export function whereSql(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? EMPTY : sql` WHERE ${join(conditions, " AND ")}`;
}

function linkSql(link: RowSource, outer: SqlRow, row: SqlRow): Sql[] {
  switch (link.kind) {
    case "table":
      return [];
    case "direct":
      return directSql(link, outer, row);
    case "junction": {
      const junction = TableRow.at(row.depth).as("j");
      const pairs = link.pairs.map((pair) => valuePair(pair, row, junction));
      return [amongSql(pairs, fromSql(link.junction, outer, junction))];
    }
    default:
      throw new Error("A tree walk or a function cannot be the source of a subquery.");
  }
}

function directSql({ pairs, open }: DirectLink, outer: SqlRow, row: SqlRow): Sql[] {
  return [...pairs.map((pair) => pairSql(valuePair(pair, row, outer))), ...predicates(open, outer)];
}

export function valuePair({ far, near }: FieldPair, farRow: SqlRow, nearRow: SqlRow): ValuePair {
  return [
    { spec: far.form.spec, sql: valueSql(far, farRow) },
    { spec: near.form.spec, sql: valueSql(near, nearRow) },
  ];
}

/** Tests whether two rows have the same values of `key`. An index on it can find `sought`. */
export function sameKeySql(key: readonly FieldExpression[], sought: SqlRow, known: SqlRow): Sql {
  return allEqualSql(key.map((field) => valuePair({ far: field, near: field }, sought, known)));
}

/**
 * Like `fromSql`, for a subquery that runs once for each of many rows. If one parent has most of the children, the
 * statistics predict as many for every parent, and each run would scan the table. The redundant range makes
 * PostgreSQL expect few rows, and so use the index.
 */
export function probeSql(rows: RowSet, outer: SqlRow, row: TableRow): Sql {
  const { link } = rows;
  const from = fromSql(rows, outer, row);
  if (link.kind !== "direct" || !link.many || !link.indexed || outer.single) return from;
  const pair = valuePair(defined(link.pairs[0], "a link"), row.untracked(), outer);
  return sql`${from} AND ${pairSql(pair, ">=")} AND ${pairSql(pair, "<=")}`;
}

/** The rows that belong to each of `outer`'s, as the next item of its `FROM`. */
export function lateralSql(rows: RowSet<DirectLink>, outer: SqlRow, row: TableRow): Sql {
  // OFFSET forces a nested loop over the index, which costs only as much as the rows found. Without an index, a join is
  // faster.
  const fence = rows.link.indexed ? sql` OFFSET 0` : EMPTY;
  return sql`LATERAL (SELECT ${row.columns()} ${probeSql(rows, outer, row)}${fence}) ${row.alias}`;
}

/** The parts of a recursive UNION, which visits each node once and so ends even if there is a cycle. */
export function closureOf({ step }: Walk, node: TableRow) {
  const walked = node.part("w");
  const open = sql`${predicateSql(step.link.open, node)} AS ${addedName("open")}`;
  const next = lateralSql(withLink(step, { ...step.link, open: ALWAYS }), walked, node);
  return {
    walked,
    /** The select list of both the first and the recursive term. */
    columns: (...more: Sql[]) => walked.as("r").columns(open, ...more),
    /** The recursive term's `FROM ... WHERE ...`. */
    stepFrom: sql`FROM ${walked.alias}, ${next} WHERE ${addedColumn(walked, "open")}`,
  };
}

/**
 * The nodes go through an array, because PostgreSQL expects an array to be small, and so either hashes it or starts a
 * join from it. Inside a subquery that join would read it again for each outer row, so there `IS TRUE` prevents it.
 */
function reachedSql({ walk, start, inclusive, negated }: ReachedCondition, row: SqlRow, once: boolean): Sql {
  const node = TableRow.at(row.depth + 1);
  const { walked, columns, stepFrom } = closureOf(walk, node);
  const only = walk.key.length === 1 ? walk.key[0] : undefined;
  const identity = (of: SqlRow) => (only ? valueSql(only, of) : textsJson(walk.key.map((key) => valueSql(key, of))));
  const equals = only ? operatorSql(only.form.spec, "=") : sql`=`;
  // The planner has put the rules into `start`.
  const seeds = fromSql(rowsWithoutRules(walk.step.entity, { kind: "table" }, start), row, node, true);
  const counted = (counts: boolean) => columns(sql`${counts ? sql`true` : sql`false`} AS ${addedName("counts")}`);
  const recursion = sql`SELECT ${counted(inclusive)} ${seeds} UNION SELECT ${counted(true)} ${stepFrom}`;
  const nodes = sql`SELECT ${identity(walked)} FROM ${walked.alias} WHERE ${addedColumn(walked, "counts")}`;
  const isIn = sql`(${identity(row)} ${equals} ANY (SELECT unnest(ARRAY(WITH RECURSIVE ${walked.alias} AS (${recursion}) ${nodes}))))`;
  return negated ? sql`${isIn} IS NOT TRUE` : once ? isIn : sql`${isIn} IS TRUE`;
}

/** PostgreSQL has `min` and `max` for these text types, and not for every other. */
const TEXT_TYPES = ["text", "character varying", "character"];

function aggregateSql(fn: AggregateFunction, { field, form }: FieldExpression, value: Sql): Sql {
  if (fn === "countDistinct") return sql`CASE WHEN count(*) > 0 THEN count(DISTINCT ${value}) END`;
  if (fn === "sum" || fn === "avg") return sql`${raw(fn)}(${summandSql(field, value)})`;
  const family = familyOf(field);
  const isOtherText = family === "text" && (!TEXT_TYPES.includes(field.format.type) || hasOwnOperators(field));
  const lacksMinMax = family === "enum" || family === "uuid" || isOtherText;
  if (!lacksMinMax) return sql`${raw(fn)}(${value})`;
  const direction = raw(fn === "min" ? "ASC" : "DESC");
  return sql`(array_agg(${value} ORDER BY ${sqlFormOf(form).rank(value)} ${direction} NULLS LAST))[1]`;
}

function summandSql({ type, format, source }: FieldExpression["field"], value: Sql): Sql {
  // Under a JSON key, an enum of integers is held by name.
  if (type.kind === "enum" && source.kind === "extra") {
    const cases = type.enum.values.map(({ name, stored }) => sql`WHEN ${literal(name)} THEN ${literal(stored)}`);
    return sql`CASE ${value} ${join(cases, " ")} END`;
  }
  // The sum of a `real` would be a `real`, of six digits.
  return format.type === "real" ? sql`(${value})::text::float8` : value;
}
