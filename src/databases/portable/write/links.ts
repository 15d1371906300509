// Tests foreign keys with queries of our own. SQLite refuses a write without saying which key it broke.

import type { QualifiedName } from "../../../core/model/model";
import type { Modification, Text } from "../../../engine/write/writer";
import { DatabaseError, type PortableSession } from "../database";
import { tableSql } from "../read/table";
import { EMPTY, join, name, raw, sql, type Sql } from "../sql";
import { rowCount, valueOf, type Execution } from "./execution";
import { all, readSql, ROW, TARGET } from "./select";
import { type ForeignKey, type FoundTable, hasColumn, InspectedTables } from "./tables";
import { type LinkRefusal, withRefusal } from "./violations";

export function linkError(kind: LinkRefusal["kind"], table: QualifiedName, key: ForeignKey): DatabaseError {
  const error = new DatabaseError("A foreign key constraint fails.", "FOREIGN_KEY");
  return withRefusal(error, { kind, table, columns: key.columns, target: key.target.name });
}

/** Whether a row with these values in the key's columns passes it. */
export function targetExistsSql({ target, references }: ForeignKey, values: readonly Sql[], locking = EMPTY): Sql {
  const matches = all(values.map((value, index) => sql`${TARGET}.${name(references[index])} = ${value}`));
  const exists = sql`EXISTS (SELECT 1 FROM ${name(target.schema, target.name)} ${TARGET} WHERE ${matches}${locking})`;
  return join([...values.map((value) => sql`${value} IS NULL`), exists], " OR ");
}

/** Adds the foreign key to the error of a write of one row. The engine comes down to one row before it reports any. */
export async function nameBrokenLink(execution: Execution, plan: Modification, error: DatabaseError): Promise<void> {
  const { context, session } = execution;
  const { entity } = plan;
  if ((plan.kind === "insert" ? plan.size : rowCount(plan.keys)) > 1) return;
  const options = { afterFailure: true, prepare: false };
  // A table may have come since start-up.
  const reader: Pick<PortableSession, "query"> = { query: (statement) => session.query(statement, options) };
  const tables = new InspectedTables(context.read, await context.syntax.readTables(reader, []));
  const table = tables.of(entity);
  if (!table) return;
  const columns = plan.kind === "delete" ? [] : plan.columns;
  const isWritten = (names: readonly string[]): boolean => columns.some(({ field }) => hasColumn(names, field));
  const holds = async (test: Sql): Promise<boolean> => {
    const keys = plan.kind === "insert" ? [] : plan.keys;
    const isRow = keys.map(({ field, cells }) =>
      valueOf(context, field).test("eq", readSql(context, field), cells[0] as Text),
    );
    const from = plan.kind === "insert" ? EMPTY : sql` FROM ${tableSql(entity)} ${ROW}`;
    return (await execution.query(sql`SELECT 1${from} WHERE ${all([...isRow, test])}`, options)).length > 0;
  };
  const report = (kind: LinkRefusal["kind"], holder: FoundTable, { columns, target }: ForeignKey): void =>
    void withRefusal(error, { kind, table: holder, columns, target: target.name });

  for (const key of table.foreignKeys) {
    if (plan.kind !== "insert" && !isWritten(key.columns)) continue;
    const values = key.columns.map((column) => {
      const given = columns.find(({ field }) => hasColumn([column], field));
      if (given) return valueOf(context, given.field).write(given.cells[0] as Text);
      return plan.kind === "insert"
        ? raw(`(${table.columns.get(column.toLowerCase())?.default ?? "NULL"})`)
        : sql`${ROW}.${name(column)}`;
    });
    if (await holds(sql`NOT (${targetExistsSql(key, values)})`)) {
      report("missingTarget", table, key);
      return;
    }
  }

  // The rows that a delete cascades to may be in use themselves.
  const paths = new Map<FoundTable, readonly ForeignKeyOf[]>([[table, []]]);
  for (const [reached, path] of paths) {
    for (const step of tables.keysTo(reached)) {
      const [holder, key] = step;
      if (plan.kind !== "delete" && !isWritten(key.references)) continue;
      const action = (plan.kind === "delete" ? key.onDelete : key.onUpdate) ?? "RESTRICT";
      if (action === "CASCADE" && plan.kind === "delete" && !paths.has(holder)) paths.set(holder, [...path, step]);
      if (/RESTRICT|NO ACTION/.test(action) && (await holds(isReferredToSql([...path, step], ROW)))) {
        report("inUse", holder, key);
        return;
      }
    }
  }
}

type ForeignKeyOf = readonly [FoundTable, ForeignKey];

function isReferredToSql([step, ...rest]: readonly ForeignKeyOf[], target: Sql): Sql {
  if (!step) return sql`true`;
  const [holder, { columns, references }] = step;
  const alias = raw(`w_holder${rest.length}`);
  const links = columns.map((column, index) => sql`${target}.${name(references[index])} = ${alias}.${name(column)}`);
  return sql`EXISTS (SELECT 1 FROM ${name(holder.name)} ${alias} WHERE ${all([...links, isReferredToSql(rest, alias)])})`;
}
