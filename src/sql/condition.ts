import { defined } from "../common/errors";
import { EMPTY, join, literal, sql, type Sql } from "../common/sql";
import { ALWAYS, type Condition } from "../plan/condition";
import type { DirectLink, Expression, FieldExpression, Link, ReachedCondition, RowSet } from "../plan/rows";
import { aggregateSql } from "./aggregates";
import { testSql } from "./operators";
import { ourColumn, type Row, TableRow, tableSql } from "./table";

// Conditions hold values, values hold related rows, and related rows hold conditions.

/** True for the rows that match; false or NULL for the others. */
export function conditionSql(condition: Condition, alias: Sql): Sql {
  return holds(condition, new TableRow(alias, 0));
}

export function holds(condition: Condition, row: Row): Sql {
  switch (condition.kind) {
    case "constant":
      return condition.value ? sql`true` : sql`false`;
    case "and":
    case "or": {
      const parts = condition.parts.map((part) => holds(part, row));
      return sql`(${join(parts, condition.kind === "and" ? " AND " : " OR ")})`;
    }
    case "test":
      return testSql(condition, valueSql(condition.value, row));
    case "exists":
      return sql`${negation(condition)}EXISTS (SELECT ${fromSql(condition.rows, row, TableRow.at(row.depth + 1))})`;
    case "reached":
      return sql`${negation(condition)}${reachedSql(condition, row)}`;
  }
}

function negation({ negated }: { negated: boolean }): Sql {
  return negated ? sql`NOT ` : EMPTY;
}

export function valueSql(value: Expression, row: Row): Sql {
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

function fieldSql(value: FieldExpression, row: Row): Sql {
  let read = row.read(value);
  if (value.keys.length > 0) {
    const hidden = value.keys.map(
      ({ name, visible }) => sql`CASE WHEN ${holds(visible, row)} THEN NULL ELSE ${literal(name)} END`,
    );
    const json = sql`(${read})::jsonb`;
    const stripped = sql`CASE jsonb_typeof(${json}) WHEN 'object' THEN ${json} - ARRAY[${join(hidden)}] ELSE ${json} END`;
    read = value.form.operand(sql`(${stripped})::text`);
  }
  return value.visible === ALWAYS ? read : sql`CASE WHEN ${holds(value.visible, row)} THEN ${read} END`;
}

/** `FROM ... WHERE ...` for the rows that belong to `outer`, called `row`. */
export function fromSql(rows: RowSet, outer: Row, row: TableRow): Sql {
  return sql`FROM ${tableSql(rows.entity)} ${row.alias}${whereSql([...linkSql(rows.link, outer, row), ...tests(rows.where, row)])}`;
}

export function tests(condition: Condition, row: Row): Sql[] {
  return condition === ALWAYS ? [] : [holds(condition, row)];
}

export function whereSql(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? EMPTY : sql` WHERE ${join(conditions, " AND ")}`;
}

function linkSql(link: Link, outer: Row, row: Row): Sql[] {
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

function directSql({ pairs, open }: DirectLink, outer: Row, row: Row): Sql[] {
  return [
    ...pairs.map(({ near, far }) => sql`${valueSql(far, row)} = ${valueSql(near, outer)}`),
    ...tests(open, outer),
  ];
}

/**
 * `fromSql` for a subquery that runs once for each of many rows. Where one parent has most of the children,
 * statistics promise every parent as many, and each run would scan the table. A range is always judged narrow.
 */
export function probeSql(rows: RowSet, outer: Row, row: TableRow): Sql {
  const { link } = rows;
  const from = fromSql(rows, outer, row);
  if (link.kind !== "direct" || !link.many || !link.indexed) return from;
  const { near, far } = defined(link.pairs[0], "a link");
  return sql`${from} AND ${valueSql(far, row)} BETWEEN ${valueSql(near, outer)} AND ${valueSql(near, outer)}`;
}

/** The rows that belong to each of `outer`'s, as the next item of its `FROM`. */
export function lateralSql(rows: RowSet & { link: DirectLink }, outer: Row, row: TableRow): Sql {
  // OFFSET keeps it a loop over the index, whose cost is that of the rows found. With no index a join does better.
  const fence = rows.link.indexed ? sql` OFFSET 0` : EMPTY;
  return sql`LATERAL (SELECT ${row.columns()} ${probeSql(rows, outer, row)}${fence}) ${row.alias}`;
}

/** UNION visits each node once, and so ends on a cycle too. */
function reachedSql({ walk, start, inclusive }: ReachedCondition, row: Row): Sql {
  const node = TableRow.at(row.depth + 1);
  const walked = node.part("w");
  const carried = walked.as("r");
  const seeds = fromSql({ entity: walk.step.entity, link: { kind: "table" }, where: start }, row, node);
  const step = lateralSql(walk.step, walked, node);
  const match = inclusive
    ? walk.key.map((key) => sql`${valueSql(key, walked)} = ${valueSql(key, row)}`)
    : [...directSql(walk.step.link, walked, row), ...tests(walk.step.where, row)];
  const recursion = sql`SELECT ${carried.columns()} ${seeds} UNION SELECT ${carried.columns()} FROM ${walked.alias}, ${step}`;
  const nodes = sql`(WITH RECURSIVE ${walked.alias} AS (${recursion}) SELECT * FROM ${walked.alias})`;
  return sql`EXISTS (SELECT FROM ${nodes} ${walked.alias}${whereSql(match)})`;
}
