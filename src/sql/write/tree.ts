import { join, param, raw, sql, sqlText, statement, type Sql, type Statement } from "../../common/sql";
import type { Entity, Field, OwnerRelation } from "../../model/model";
import type { ValueForms } from "../../values/form";
import { storedSql, tableSql } from "../table";
import { Batch, keysSql, ORDINAL, readSql, ROW, textSql, type Keys } from "./batch";
import { keyColumns, readAll } from "./select";

/** Sets Espalier's advisory locks on trees apart from an application's own. */
const TREE_LOCKS = raw(String(0x45737054));

/** Waits for the transactions that are changing the tree's structure, and holds off those that come later. */
export function treeLockStatement(entity: Entity): Statement {
  const table = param(sqlText(tableSql(entity)));
  return statement(sql`SELECT pg_advisory_xact_lock(${TREE_LOCKS}, ${table}::text::regclass::oid::int)`);
}

/** The starts, as `[ordinal, null, node]`, and each edge from them up to their roots, as `[0, child, parent]`. */
export function edgesUpStatement(forms: ValueForms, parent: OwnerRelation, starts: Keys): Statement {
  const batch = new Batch(starts.texts.length);
  const table = sql`${tableSql(parent.target)} ${ROW}`;
  const node = sql`ROW(${keyColumns(parent.target)})::text COLLATE "C", ${readAll(forms, parent.fields, ROW)}`;
  const isStart = keysSql(forms, batch, starts);
  const first = sql`SELECT ${ORDINAL}, NULL::text COLLATE "C", ${node} FROM ${batch.source()}, ${table} WHERE ${isStart}`;

  const names = parent.fields.map((_, index) => raw(`p${index}`));
  const isParent = sql`(${readAll(forms, parent.references, ROW)}) = (${join(names.map((name) => sql`w_walk.${name}`))})`;
  // OFFSET holds each step to a lookup by key; a join could scan the table again at every level.
  const above = sql`SELECT ${node} FROM ${table} WHERE ${isParent} OFFSET 0`;
  const next = sql`SELECT 0::bigint, w_walk.node, w_above.* FROM w_walk, LATERAL (${above}) w_above`;
  const walk = sql`w_walk(n, child, node, ${join(names)}) AS (${first} UNION ${next})`;
  return statement(sql`WITH RECURSIVE ${walk} SELECT n, child, node FROM w_walk`);
}

/** The last position in each family of siblings. The texts that they share must all be null in the same places. */
export function lastPositionsStatement(forms: ValueForms, entity: Entity, position: Field, families: Keys): Statement {
  const batch = new Batch(families.texts.length);
  const siblings = sql`${tableSql(entity)} ${ROW} WHERE ${siblingsSql(forms, batch, families)}`;
  const last = sql`(SELECT max(${readSql(forms, position)}) FROM ${siblings})`;
  return statement(sql`SELECT ${last} FROM ${batch.source()} ORDER BY ${ORDINAL}`);
}

/** The position and the primary key of each sibling of one family, in their order. */
export function siblingsStatement(forms: ValueForms, entity: Entity, position: Field, family: Keys): Statement {
  const batch = new Batch(1);
  const where = siblingsSql(forms, batch, family);
  const columns = join([position, ...(entity.primaryKey?.fields ?? [])].map((field) => textSql(forms, field)));
  const siblings = sql`${batch.source()}, ${tableSql(entity)} ${ROW} WHERE ${where}`;
  return statement(sql`SELECT ${columns} FROM ${siblings} ORDER BY ${readSql(forms, position)}, ${keyColumns(entity)}`);
}

function siblingsSql(forms: ValueForms, batch: Batch, families: Keys): Sql {
  const tests = families.fields.map((field, index) => {
    const texts = families.texts.map((shared) => [shared[index] ?? null]);
    const isNull = texts[0]?.[0] === null;
    return isNull ? sql`${storedSql(field, ROW)} IS NULL` : keysSql(forms, batch, { fields: [field], texts });
  });
  return join(tests, " AND ");
}
