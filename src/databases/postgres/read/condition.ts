import { defined } from "../../../core/common/errors";
import { EMPTY, join, literal, sql, type Sql } from "../sql";
import { ALWAYS, type Condition } from "../../../engine/plan/condition";
import type {
  DirectLink,
  ExistsCondition,
  Expression,
  FieldExpression,
  RowSource,
  ReachedCondition,
  RowSet,
  Walk,
} from "../../../engine/plan/rows";
import { aggregateSql } from "./aggregates";
import { textsJson } from "./json";
import { testSql } from "./operators";
import { ourColumn, ours, type SqlRow, TableRow, tableSql } from "./table";
import { sqlFormOf } from "../values/sql-form";

// Conditions hold values, values hold related rows, and related rows hold conditions.

/** True for the rows that match; false or NULL for the others. */
export function conditionSql(condition: Condition, alias: Sql): Sql {
  return holds(condition, new TableRow(alias, 0));
}

/** `once` says that the statement reads these rows once, and not again for each row around them. */
export function holds(condition: Condition, row: SqlRow, once = false): Sql {
  switch (condition.kind) {
    case "constant":
      return condition.value ? sql`true` : sql`false`;
    case "and": {
      const unjoined = new Set(pastJoins(condition.parts));
      const parts = condition.parts.map((part) =>
        unjoined.has(part) ? sql`(${holds(part, row)}) IS TRUE` : holds(part, row, once),
      );
      return sql`(${join(parts, " AND ")})`;
    }
    case "or": {
      const parts = condition.parts.map((part) => holds(part, row));
      return sql`(${join(parts, " OR ")})`;
    }
    case "test":
      return testSql(condition, valueSql(condition.value, row));
    case "exists":
      return existsSql(condition, row, once);
    case "reached":
      return reachedSql(condition, row, once);
  }
}

/** PostgreSQL makes a join of each EXISTS in an AND, and takes seconds to order a hundred. `IS TRUE` forbids the join. */
const MAX_JOINS = 8;

function pastJoins(parts: readonly Condition[]): Condition[] {
  return parts.filter(({ kind }) => kind === "exists" || kind === "reached").slice(MAX_JOINS);
}

/** It plans an EXISTS that is no join twice, so each level of them doubles the work. OFFSET leaves it one plan. */
const MAX_DOUBLINGS = 3;

function existsSql({ rows, negated }: ExistsCondition, row: SqlRow, once: boolean): Sql {
  const from = fromSql(rows, row, TableRow.at(row.depth + 1), once && !negated);
  const fence = doublings(rows.where) >= MAX_DOUBLINGS ? sql` OFFSET 0` : EMPTY;
  return sql`${negated ? sql`NOT ` : EMPTY}EXISTS (SELECT ${from}${fence})`;
}

/** How deeply those are nested in a condition. */
function doublings(condition: Condition, unjoined = false): number {
  switch (condition.kind) {
    case "and":
    case "or": {
      const inner = unjoined || condition.kind === "or" || pastJoins(condition.parts).length > 0;
      return condition.parts.reduce((most, part) => Math.max(most, doublings(part, inner)), 0);
    }
    case "exists":
      return Number(unjoined) + doublings(condition.rows.where);
    case "reached":
      return doublings(condition.start);
    default:
      return 0;
  }
}

export function valueSql(value: Expression, row: SqlRow): Sql {
  switch (value.kind) {
    case "field":
      return fieldSql(value, row);
    case "groupKey":
      return ourColumn(row, value.index);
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
  return value.visible === ALWAYS ? read : sql`CASE WHEN ${holds(value.visible, row)} THEN ${read} END`;
}

/** An array with the name of each key that the viewer may not read on this row, and NULL for each that they may. */
export function hiddenKeysSql({ keys }: FieldExpression, row: SqlRow): Sql {
  const names = keys.map(
    ({ name, visible }) => sql`CASE WHEN ${holds(visible, row)} THEN NULL ELSE ${literal(name)} END`,
  );
  return sql`ARRAY[${join(names)}]`;
}

/** `FROM ... WHERE ...` for the rows that belong to `outer`, called `row`. */
export function fromSql(rows: RowSet, outer: SqlRow, row: TableRow, once = outer.single): Sql {
  const tested = onlyTested(row);
  const conditions = [...linkSql(rows.link, outer, tested), ...tests(rows.where, tested, once)];
  return sql`FROM ${tableSql(rows.entity)} ${row.alias}${whereSql(conditions)}`;
}

/** The same row, whose columns are not passed on by the subquery that tests them. */
function onlyTested({ alias, depth }: TableRow): TableRow {
  return new TableRow(alias, depth);
}

export function tests(condition: Condition, row: SqlRow, once = false): Sql[] {
  return condition === ALWAYS ? [] : [holds(condition, row, once)];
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
      const far = link.pairs.map((pair) => valueSql(pair.far, row));
      const near = link.pairs.map((pair) => valueSql(pair.near, junction));
      return [sql`(${join(far)}) IN (SELECT ${join(near)} ${fromSql(link.junction, outer, junction)})`];
    }
    default:
      throw new Error("Only a field walks a tree.");
  }
}

function directSql({ pairs, open }: DirectLink, outer: SqlRow, row: SqlRow): Sql[] {
  return [
    ...pairs.map(({ near, far }) => sql`${valueSql(far, row)} = ${valueSql(near, outer)}`),
    ...tests(open, outer),
  ];
}

/**
 * `fromSql` for a subquery that runs once for each of many rows. Where one parent has most of the children,
 * statistics promise every parent as many, and each run would scan the table. A range is always judged narrow.
 */
export function probeSql(rows: RowSet, outer: SqlRow, row: TableRow): Sql {
  const { link } = rows;
  const from = fromSql(rows, outer, row);
  if (link.kind !== "direct" || !link.many || !link.indexed || outer.single) return from;
  const { near, far } = defined(link.pairs[0], "a link");
  return sql`${from} AND ${valueSql(far, onlyTested(row))} BETWEEN ${valueSql(near, outer)} AND ${valueSql(near, outer)}`;
}

/** The rows that belong to each of `outer`'s, as the next item of its `FROM`. */
export function lateralSql(rows: RowSet & { link: DirectLink }, outer: SqlRow, row: TableRow): Sql {
  // OFFSET keeps it a loop over the index, whose cost is that of the rows found. With no index a join does better.
  const fence = rows.link.indexed ? sql` OFFSET 0` : EMPTY;
  return sql`LATERAL (SELECT ${row.columns()} ${probeSql(rows, outer, row)}${fence}) ${row.alias}`;
}

/** The parts of a recursive UNION, which visits each node once and so ends on a cycle too. */
export function closureOf({ step }: Walk, node: TableRow) {
  const walked = node.part("w");
  const open = sql`${holds(step.link.open, node)} AS ${ours("open")}`;
  const next = lateralSql({ ...step, link: { ...step.link, open: ALWAYS } }, walked, node);
  return {
    walked,
    /** The select list of the seeds and of the step, over `node`. */
    columns: (...more: Sql[]) => walked.as("r").columns(open, ...more),
    /** The step's `FROM ... WHERE ...`. */
    stepping: sql`FROM ${walked.alias}, ${next} WHERE ${ourColumn(walked, "open")}`,
  };
}

/**
 * PostgreSQL expects few rows of an array, so it either starts a join from them or hashes them. `IS TRUE` forbids the
 * join, which inside a subquery would go through them anew for each outer row.
 */
function reachedSql({ walk, start, inclusive, negated }: ReachedCondition, row: SqlRow, once: boolean): Sql {
  const node = TableRow.at(row.depth + 1);
  const { walked, columns, stepping } = closureOf(walk, node);
  const identity = (of: SqlRow) => {
    const [only, ...more] = walk.key.map((key) => valueSql(key, of));
    return only && more.length === 0 ? only : textsJson(walk.key.map((key) => valueSql(key, of)));
  };
  const seeds = fromSql({ entity: walk.step.entity, link: { kind: "table" }, where: start }, row, node, true);
  const counted = (counts: boolean) => columns(sql`${counts ? sql`true` : sql`false`} AS ${ours("counts")}`);
  const recursion = sql`SELECT ${counted(inclusive)} ${seeds} UNION SELECT ${counted(true)} ${stepping}`;
  const nodes = sql`SELECT ${identity(walked)} FROM ${walked.alias} WHERE ${ourColumn(walked, "counts")}`;
  const isIn = sql`(${identity(row)} IN (SELECT unnest(ARRAY(WITH RECURSIVE ${walked.alias} AS (${recursion}) ${nodes}))))`;
  return negated ? sql`${isIn} IS NOT TRUE` : once ? isIn : sql`${isIn} IS TRUE`;
}
