// The statements that find, lock and test rows for a write.

import { defined } from "../../../core/common/errors";
import { EMPTY, join, name, param, raw, sql, sqlText, type Sql } from "../sql";
import type { Find, Lock, Selection, Test, KeyPlan } from "../../../engine/write/writer";
import type { Entity } from "../../../core/model/model";
import { ALWAYS, type Condition } from "../../../engine/plan/condition";
import { conditionSql } from "../read/condition";
import { storedSql, tableSql, variantSql } from "../read/table";
import type { ValueForms } from "../../../core/values/form";
import { type Batch, equalFieldsSql, matchSql, ORDINAL, ROW, textSql, countTo } from "./batch";
import { columnName } from "../../../core/model/fields";

const TARGET = raw("w_target");

export function findSql(forms: ValueForms, batch: Batch, find: Find, lock: Lock | undefined): Sql {
  const { entity, keys, asWritten, includeHidden, linkedTo } = find;
  const matches = matchSql(forms, batch, keys, asWritten);
  const visible = visibleSql(forms, entity, find.visible, ROW);
  const ordinal = includeHidden && visible ? sql`CASE WHEN ${visible} THEN ${ORDINAL} ELSE -${ORDINAL} END` : ORDINAL;
  const among = find.among && conditionSql(find.among, ROW);
  const tests = [matches, among, includeHidden ? undefined : visible, linkedTo && linkedSql(forms, linkedTo)];
  const columns = join([ordinal, ...find.fields.map((field) => textSql(forms, field))]);
  // Requests that lock in one order do not deadlock.
  const locking = lock ? sql` ORDER BY ${primaryKeySql(entity)}${rowLockSql(lock)}` : EMPTY;
  return sql`SELECT ${columns} FROM ${batch.source()}, ${tableSql(entity)} ${ROW} WHERE ${all(tests)}${locking}`;
}

export function failingKeysSql(forms: ValueForms, batch: Batch, { entity, keys, conditions, asWritten }: Test): Sql {
  const holds = all([matchSql(forms, batch, keys, asWritten), visibleSql(forms, entity, conditions, ROW)]);
  return sql`SELECT ${ORDINAL} FROM ${batch.source()} WHERE NOT EXISTS (SELECT FROM ${tableSql(entity)} ${ROW} WHERE ${holds}) ORDER BY 1`;
}

/** The fields of at most `limit` visible rows, in the order of their keys. `policy` is from `deletePolicySql`. */
export function matchingSql(forms: ValueForms, selection: Selection, limit: number, policy?: string): Sql {
  const { entity, fields, lock, measured } = selection;
  const sizes = measured?.map((field) => sql`coalesce(octet_length(${textSql(forms, field)}), 0)::int8`);
  const columns = join([...fields.map((field) => textSql(forms, field)), ...(sizes ? [join(sizes, " + ")] : [])]);
  // A policy's condition refers to its table by name, so the table cannot have an alias here.
  const table = name(entity.table.name);
  const key = defined(entity.primaryKey, "a primary key").fields;
  const isSameRow = equalFieldsSql(forms, [key, table], [key, ROW]);
  const allowed =
    policy === undefined
      ? undefined
      : sql`EXISTS (SELECT FROM ${tableSql(entity)} WHERE ${isSameRow} AND (${raw(policy)}))`;
  const where = all([sql`true`, visibleSql(forms, entity, selection.visible, ROW), allowed]);
  const ordered = sql`ORDER BY ${primaryKeySql(entity)} LIMIT ${param(String(limit))}`;
  return sql`SELECT ${columns} FROM ${tableSql(entity)} ${ROW} WHERE ${where} ${ordered}${lock ? rowLockSql(lock) : EMPTY}`;
}

/** The condition that row security puts on this role's deletes, as SQL text. No SELECT can have it applied. */
export function deletePolicySql(entity: Entity): Sql {
  const joined = (permissive: Sql, operator: string, none: string): Sql =>
    sql`coalesce(string_agg('(' || pg_get_expr(polqual, polrelid) || ')', ${param(operator)}) FILTER (WHERE ${permissive}), ${param(none)})`;
  const isMine = sql`EXISTS (SELECT FROM unnest(polroles) role WHERE role = 0 OR pg_has_role(role, 'USAGE'))`;
  // A view has no policies of its own.
  const isView = sql`(SELECT relkind = 'v' FROM pg_class WHERE oid = ${regclassSql(entity)})`;
  return sql`
    SELECT CASE WHEN ${isView} THEN 'true'
      ELSE '(' || ${joined(sql`polpermissive`, " OR ", "false")} || ') AND ' || ${joined(sql`NOT polpermissive`, " AND ", "true")} END
    FROM pg_policy WHERE polrelid = ${regclassSql(entity)} AND polcmd IN ('d', '*') AND ${isMine}`;
}

/** Whether a trigger, rule or policy could cancel an update of the table. Its partitions may have triggers of their own. */
export function mayCancelSql(entity: Entity): Sql {
  const hasTrigger = sql`EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype & 19 = 19)`;
  return sql`SELECT relkind <> 'r' OR relhassubclass OR relhasrules OR relrowsecurity OR ${hasTrigger} FROM pg_class c WHERE oid = ${regclassSql(entity)}`;
}

/** Makes the transactions that change existing rows of a view run one at a time, where row locks cannot. */
export function lockViewSql(entity: Entity): Sql {
  return sql`SELECT pg_advisory_xact_lock(hashtext('espalier view'), ${regclassSql(entity)}::oid::int)`;
}

export function regclassSql(entity: Entity): Sql {
  return sql`${param(sqlText(tableSql(entity)))}::text::regclass`;
}

export function primaryKeySql(entity: Entity, alias = ROW): Sql {
  return join(defined(entity.primaryKey, "a primary key").fields.map((field) => storedSql(field, alias)));
}

const LOCKS: Record<Lock, Sql> = { link: sql`KEY SHARE`, update: sql`NO KEY UPDATE`, delete: sql`UPDATE` };

function rowLockSql(lock: Lock): Sql {
  return sql` FOR ${LOCKS[lock]} OF ${ROW}`;
}

function visibleSql(forms: ValueForms, entity: Entity, visible: readonly Condition[], alias: Sql): Sql | undefined {
  const conditions = visible.filter((condition) => condition !== ALWAYS);
  const tests = [variantSql(entity, forms, alias), ...conditions.map((condition) => conditionSql(condition, alias))];
  return tests.some(Boolean) ? all(tests) : undefined;
}

function linkedSql(forms: ValueForms, { relation, visible }: NonNullable<Find["linkedTo"]>): Sql | undefined {
  const test = visibleSql(forms, relation.target, [visible], TARGET);
  if (!test) return undefined;
  const isTarget = equalFieldsSql(forms, [relation.references, TARGET], [relation.fields, ROW]);
  return sql`EXISTS (SELECT FROM ${tableSql(relation.target)} ${TARGET} WHERE ${isTarget} AND ${test})`;
}

function all(tests: readonly (Sql | undefined)[]): Sql {
  return join(
    tests.filter((test) => test !== undefined).map((test) => sql`(${test})`),
    " AND ",
  );
}

export function sequenceSql(plan: KeyPlan): Sql {
  const [table, column] = [
    sql`${param(sqlText(tableSql(plan.field.entity)))}::text`,
    sql`${param(columnName(plan.field))}::text`,
  ];
  // OFFSET keeps the sequence from being looked up again for each value.
  const owned = sql`SELECT pg_get_serial_sequence(${table}, ${column})::regclass AS seq OFFSET 0`;
  if (plan.kind === "nextKeys") {
    const isUsable = sql`has_sequence_privilege(seq, 'USAGE, UPDATE') AND has_column_privilege(${table}, ${column}, 'INSERT')`;
    return sql`SELECT nextval(seq) FROM (SELECT seq FROM (${owned}) owned WHERE ${isUsable} OFFSET 0) usable, ${countTo(String(plan.count))}`;
  }
  const given = sql`${param(String(plan.past))}::bigint`;
  // A sequence that was restarted tells where it stands only by giving a value.
  return sql`SELECT setval(seq, ${given}) FROM (${owned}) owned WHERE ${given} > coalesce(pg_sequence_last_value(seq), nextval(seq))`;
}
