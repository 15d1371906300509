// The SQL for conditions, values and links. They share a file because each can contain the others.

import { defined } from "../../../core/common/errors";
import { getOrCreate } from "../../../core/common/util";
import {
  ALWAYS,
  isPathTest,
  type Condition,
  type ReachedCondition,
  type TestCondition,
} from "../../../engine/plan/condition";
import type { RowSet } from "../../../engine/plan/row-sets";
import type {
  DirectLink,
  Expression,
  FieldExpression,
  FieldPair,
  RelationLink,
  RowSource,
  Walk,
} from "../../../engine/plan/rows";
import { EMPTY, join, sql, type Sql } from "../sql";
import { textParameter } from "../values/operators";
import type { SqlContext } from "./context";
import { addedName, CarriedRow, type SqlRow, TableRow } from "./table";

// SQLite would take TRUE and FALSE for columns, in a table that has such columns.
export const TRUE = sql`1`;
export const FALSE = sql`0`;

/** True for the rows that match; false or NULL for the others. It refers to no table but `alias` outside subqueries. */
export function conditionSql(context: SqlContext, condition: Condition, alias: Sql): Sql {
  return predicateSql(condition, new TableRow(context, alias, 0));
}

/**
 * MySQL and MariaDB take a tree filter's recursion for a few rows, and start a join from it. With a table of keys, they
 * would then pair each of its nodes with every key. `hasKeyTable` keeps it out of that join.
 */
export function predicateSql(condition: Condition, row: SqlRow, hasKeyTable = false): Sql {
  switch (condition.kind) {
    case "constant":
      return condition.value ? TRUE : FALSE;
    case "and": {
      let tables = 0;
      const parts = condition.parts.map((part) => {
        const isPastLimit = joinedTables(part) > 0 && (tables += joinedTables(part)) > MAX_JOINED_TABLES;
        return isPastLimit ? unjoined(predicateSql(part, row), row) : predicateSql(part, row, hasKeyTable);
      });
      return allSql(parts);
    }
    case "or":
      return anySql(condition.parts.map((part) => predicateSql(part, row)));
    case "test":
      return testSql(condition, row);
    case "search":
      throw new Error("This database cannot search.");
    case "exists": {
      const isPastLimit = joinedTables(condition) > MAX_JOINED_TABLES;
      const isJoined = !isPastLimit && !condition.negated;
      const from = fromSql(condition.rows, row, TableRow.inside(row), hasKeyTable && isJoined);
      const exists = sql`${condition.negated ? sql`NOT ` : EMPTY}EXISTS (SELECT 1 ${from})`;
      return isPastLimit ? unjoined(exists, row) : exists;
    }
    case "reached": {
      const reached = reachedSql(condition, row);
      return hasKeyTable ? unjoined(reached, row) : reached;
    }
  }
}

/** MySQL and MariaDB turn the subqueries of an AND into joins, and take minutes to put a few dozen in order. */
const MAX_JOINED_TABLES = 6;

/** Named rules share conditions, which would otherwise be counted again for each use. */
const tableCounts = new WeakMap<Condition, number>();

function joinedTables(condition: Condition): number {
  return getOrCreate(tableCounts, condition, () => {
    if (condition.kind === "and") return condition.parts.reduce((sum, part) => sum + joinedTables(part), 0);
    if (condition.kind !== "exists") return Number(condition.kind === "reached");
    const { link, where } = condition.rows;
    return 1 + joinedTables(where) + (link.kind === "junction" ? 1 + joinedTables(link.junction.where) : 0);
  });
}

/** Keeps the subqueries of a condition from becoming joins. */
function unjoined(condition: Sql, { context }: SqlRow): Sql {
  return context.syntax.joinsSubqueries ? sql`(${flagSql(condition)} = 1)` : condition;
}

/** SQLite takes each operator of a chain as a level of nesting, and allows 1,000. */
const MAX_CHAINED = 8;

function combined(parts: readonly Sql[], operator: string): Sql {
  if (parts.length <= MAX_CHAINED) return sql`(${join(parts, operator)})`;
  const halves = [parts.slice(0, parts.length >> 1), parts.slice(parts.length >> 1)];
  return combined(
    halves.map((half) => combined(half, operator)),
    operator,
  );
}

export function allSql(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? TRUE : combined(conditions, " AND ");
}

export function anySql(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? FALSE : combined(conditions, " OR ");
}

/** 1 where the condition holds, and 0 where it is false or NULL. */
export function flagSql(condition: Sql): Sql {
  return sql`CASE WHEN ${condition} THEN 1 ELSE 0 END`;
}

export function predicates(condition: Condition, row: SqlRow, hasKeyTable = false): Sql[] {
  return condition === ALWAYS ? [] : [predicateSql(condition, row, hasKeyTable)];
}

export function whereSql(conditions: readonly Sql[]): Sql {
  return conditions.length === 0 ? EMPTY : sql` WHERE ${join(conditions, " AND ")}`;
}

function testSql(condition: TestCondition, row: SqlRow): Sql {
  const { operator, operand, negated, value, ignoreCase } = condition;
  if (isPathTest(condition)) {
    const holds = row.context.values.testPath(condition, valueSql(value, row));
    return negated ? sql`(${flagSql(holds)} = 0)` : sql`(${holds})`;
  }
  if (ignoreCase) {
    if (negated || value.kind !== "field") throw new Error("Only a lookup ignores case.");
    return inAnyCaseSql(value, row, textParameter(operand));
  }
  const test = sql`(${row.context.values.of(value.form).test(operator, valueSql(value, row), operand)})`;
  if (!negated) return test;
  // SQLite uses the partial index of deleted rows only for these very words.
  if (operator === "isNull" && value.kind === "field" && value.field === value.field.entity.softDelete)
    return sql`(NOT ${test} AND ${valueSql(value, row)} IS NOT NULL)`;
  return operator === "isNull" ? sql`(NOT ${test})` : sql`(${flagSql(test)} = 0)`;
}

/** Tests a field against a text, as the index of its `@unique(ignoreCase:)` does. */
export function inAnyCaseSql({ field, visible }: FieldExpression, row: SqlRow, text: Sql): Sql {
  if (!(row instanceof TableRow)) throw new Error("Only the lookup of a table's row ignores case.");
  return allSql([row.context.values.equalsInAnyCase(field, row.alias, text), ...predicates(visible, row)]);
}

export function valueSql(value: Expression, row: SqlRow): Sql {
  switch (value.kind) {
    case "field":
      return fieldSql(value, row);
    case "groupKey":
      return defined(row.groupKeys?.[value.index], "the key of a group");
    case "aggregate":
      return value.fn === "count" ? sql`count(*)` : row.context.values.aggregate(value, fieldSql(value.of, row));
    case "related": {
      const inner = TableRow.inside(row);
      const single = value.value.kind === "aggregate" ? EMPTY : sql` LIMIT 1`;
      return sql`(SELECT ${valueSql(value.value, inner)} ${fromSql(value.rows, row, inner)}${single})`;
    }
  }
}

function fieldSql(value: FieldExpression, row: SqlRow): Sql {
  const keys = value.keys.map(({ name, visible }) => ({ name, visible: predicateSql(visible, row) }));
  const read = keys.length === 0 ? row.read(value) : row.context.values.withoutKeys(row.read(value), keys);
  return value.visible === ALWAYS ? read : sql`CASE WHEN ${predicateSql(value.visible, row)} THEN ${read} END`;
}

/** `FROM ... WHERE ...` for the rows that belong to `outer`, under the alias of `row`. */
function fromSql({ entity, link, where }: RowSet, outer: SqlRow, row: TableRow, hasKeyTable = false): Sql {
  const conditions = [...linkSql(entity, link, outer, row), ...predicates(where, row, hasKeyTable)];
  return sql`FROM ${row.from(entity)}${whereSql(conditions)}`;
}

function linkSql(entity: RowSet["entity"], link: RowSource, outer: SqlRow, row: TableRow): Sql[] {
  if (link.kind === "table") return [];
  if (link.kind !== "direct" && link.kind !== "junction")
    throw new Error("A tree walk or a function cannot be the source of a subquery.");
  return relationSql(entity, link, row, (direct, far) => directSql(direct, outer, far));
}

export function directSql({ pairs, open }: DirectLink, outer: SqlRow, row: SqlRow): Sql[] {
  return [...pairsSql(pairs, outer, row), ...predicates(open, outer)];
}

/** Links compare as a foreign key does, so under a collation that ignores case, `abc` refers to `ABC`. */
export function pairsSql(pairs: readonly FieldPair[], nearRow: SqlRow, farRow: SqlRow): Sql[] {
  return pairs.map(({ near, far }) => {
    const other = { form: near.form, value: valueSql(near, nearRow) };
    return sql`(${farRow.context.values.of(far.form).equals(valueSql(far, farRow), other, "collation")})`;
  });
}

/** Tests whether two rows have the same values of `key`. An index on it can find `sought`. */
export function sameKeySql(key: readonly FieldExpression[], sought: SqlRow, known: SqlRow): Sql[] {
  const pairs = key.map((field) => ({ far: field, near: field }));
  return pairsSql(pairs, known, sought);
}

/** The link that starts at the enclosing row. */
export function firstLink(link: RelationLink): DirectLink {
  return link.kind === "direct" ? link : link.junction.link;
}

/**
 * The conditions for `row` to be one of a relation's rows. `linked` gives those for the relation's first link. A junction
 * is a subquery and not a join, since it may hold a pair twice.
 */
export function relationSql(
  entity: RowSet["entity"],
  link: RelationLink,
  row: TableRow,
  linked: (link: DirectLink, far: TableRow) => Sql[],
): Sql[] {
  if (link.kind === "direct") return linked(link, row);
  const junction = TableRow.inside(row, "j");
  const conditions = [...linked(link.junction.link, junction), ...predicates(link.junction.where, junction)];
  const from = junction.from(link.junction.entity);
  const farOf = (of: SqlRow) => link.pairs.map(({ far }) => valueSql(far, of));
  if (link.pairs.every((pair) => areAlike(row.context, pair))) {
    const near = link.pairs.map((pair) => valueSql(pair.near, junction));
    return [amongSql(farOf(row), sql`SELECT ${join(near)} FROM ${from}${whereSql(conditions)}`)];
  }
  // `IN` cannot convert between two types or collations, so it compares the table's key with itself.
  const same = junction.beside("s");
  const joined = sql`${from} ${row.context.syntax.orderedJoin} ${same.from(entity)}`;
  const where = whereSql([...conditions, ...pairsSql(link.pairs, junction, same)]);
  return [amongSql(farOf(row), sql`SELECT ${join(farOf(same))} FROM ${joined}${where}`)];
}

/** Whether the two ends of a link can be compared without a conversion. */
export function areAlike({ values }: SqlContext, { near, far }: FieldPair): boolean {
  return (
    near.form.spec.format.type === far.form.spec.format.type &&
    [near, far].every(({ form }) => values.of(form).comparesExactly)
  );
}

export function amongSql(values: readonly Sql[], query: Sql): Sql {
  return sql`(${join(values)}) IN (${query})`;
}

/** The values of the enclosing row that a link uses. */
export function nearFields({ pairs }: DirectLink): FieldExpression[] {
  return pairs.flatMap(({ near }) => (near.kind === "field" ? [near] : []));
}

/** The parts of a recursion through a tree. `node` is a row of the table, and the recursion carries `more` of it too. */
export function recursionOf({ step, key }: Walk, node: TableRow, more: readonly FieldExpression[] = []) {
  const walked = new CarriedRow(node, "w", [...key, ...nearFields(step.link), ...more]);
  const open = sql`${flagSql(predicateSql(step.link.open, node))} AS ${addedName("open")}`;
  const steps = [walked.column("open"), ...pairsSql(step.link.pairs, walked, node), ...predicates(step.where, node)];
  const joined = sql`${walked.alias} ${node.context.syntax.orderedJoin} ${node.from(step.entity)}`;
  return {
    walked,
    /** The select list of either term, with some added columns. */
    columns: (added: Readonly<Record<string, Sql>>) =>
      join([
        ...walked.columns(node),
        open,
        ...Object.entries(added).map(([name, value]) => sql`${value} AS ${addedName(name)}`),
      ]),
    /** The recursive term's `FROM ... WHERE ...`. */
    stepFrom: (...conditions: Sql[]) => sql`FROM ${joined}${whereSql([...steps, ...conditions])}`,
  };
}

/** The recursion refers to no outer row, which MariaDB would refuse. `UNION` visits each node once, even in a cycle. */
function reachedSql({ walk, start, inclusive, negated }: ReachedCondition, row: SqlRow): Sql {
  const node = TableRow.inside(row);
  const { walked, columns, stepFrom } = recursionOf(walk, node);
  // The planner has put the rules into `start`.
  const seeds = sql`FROM ${node.from(walk.step.entity)}${whereSql(predicates(start, node))}`;
  const first = sql`SELECT ${columns({ counts: inclusive ? TRUE : FALSE })} ${seeds}`;
  const recursion = sql`${walked.alias} AS (${first} UNION SELECT ${columns({ counts: TRUE })} ${stepFrom()})`;
  const keyOf = (of: SqlRow) => walk.key.map((key) => of.read(key));
  const nodes = sql`SELECT ${join(keyOf(walked))} FROM ${walked.alias} WHERE ${walked.column("counts")}`;
  const isIn = amongSql(keyOf(row), sql`WITH RECURSIVE ${recursion} ${nodes}`);
  return negated ? sql`(${flagSql(isIn)} = 0)` : isIn;
}
