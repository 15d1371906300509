import { join, param, raw, sql, sqlText, statement, type Parameter, type Sql, type Statement } from "../../common/sql";
import type { Field, OwnerRelation } from "../../model/model";
import type { ValueForms } from "../../values/form";
import { storedSql, tableSql } from "../table";
import { Batch, keysSql, ORDINAL, readSql, ROW, textSql, type Keys } from "./batch";
import { keyOrder, readAll } from "./select";

/** Sets Espalier's advisory locks on trees apart from an application's own. */
const TREE_LOCKS = raw(String(0x45737054));

/** Waits for the transactions that are changing the tree's structure, and holds off those that come later. */
export function treeLockStatement(parent: OwnerRelation): Statement {
  const table = param(sqlText(tableSql(parent.target)));
  return statement(sql`SELECT pg_advisory_xact_lock(${TREE_LOCKS}, ${table}::text::regclass::oid::int)`);
}

/**
 * The starts, as `[ordinal, null, node]`, and each edge from them up to their roots, as `[0, child, parent]`. A node
 * is told by its place on disk, which holds still within the statement.
 */
export function edgesUpStatement(forms: ValueForms, parent: OwnerRelation, starts: Keys): Statement {
  const batch = new Batch(starts.texts.length);
  const table = sql`${tableSql(parent.target)} ${ROW}`;
  const names = parent.fields.map((_, index) => raw(`p${index}`));
  const links = join(names.map((name) => sql`w_walk.${name}`));
  const node = sql`${ROW}.tableoid::text || ${ROW}.ctid::text`;
  const joined = keysSql(forms, batch, starts);
  const parentLinks = readAll(forms, parent.fields, ROW);
  const first = sql`SELECT ${ORDINAL}, NULL::text, ${node}, ${parentLinks} FROM ${batch.source()}, ${table} WHERE ${joined}`;
  // OFFSET holds each step to a lookup by key; a join could scan the table again at every level.
  const above = sql`SELECT ${node}, ${parentLinks} FROM ${table} WHERE (${readAll(forms, parent.references, ROW)}) = (${links}) OFFSET 0`;
  const next = sql`SELECT 0::bigint, w_walk.node, w_above.* FROM w_walk, LATERAL (${above}) w_above`;
  const walk = sql`w_walk(n, child, node, ${join(names)}) AS (${first} UNION ${next})`;
  return statement(sql`WITH RECURSIVE ${walk} SELECT n, child, node FROM w_walk`);
}

/** For each of the parents, given as link texts that are all null in the same places: its children's last position. */
export function lastPositionsStatement(
  forms: ValueForms,
  parent: OwnerRelation,
  position: Field,
  parents: readonly (readonly Parameter[])[],
): Statement {
  const batch = new Batch(parents.length);
  const siblings = sql`${tableSql(parent.target)} ${ROW} WHERE ${siblingsSql(forms, batch, parent, parents)}`;
  const last = sql`(SELECT max(${readSql(forms, position)}) FROM ${siblings})`;
  return statement(sql`SELECT ${last} FROM ${batch.source()} ORDER BY ${ORDINAL}`);
}

/** The position and the primary key of each child of one parent, in their order. */
export function siblingsStatement(
  forms: ValueForms,
  parent: OwnerRelation,
  position: Field,
  links: readonly Parameter[],
): Statement {
  const { target } = parent;
  const batch = new Batch(1);
  const where = siblingsSql(forms, batch, parent, [links]);
  const columns = join([position, ...(target.primaryKey?.fields ?? [])].map((field) => textSql(forms, field)));
  const order = sql`${readSql(forms, position)}, ${keyOrder(target)}`;
  return statement(
    sql`SELECT ${columns} FROM ${batch.source()}, ${tableSql(target)} ${ROW} WHERE ${where} ORDER BY ${order}`,
  );
}

function siblingsSql(
  forms: ValueForms,
  batch: Batch,
  parent: OwnerRelation,
  parents: readonly (readonly Parameter[])[],
): Sql {
  const tests = parent.fields.map((field, index) => {
    const texts = parents.map((links) => [links[index] ?? null]);
    const isRoot = texts[0]?.[0] === null;
    return isRoot ? sql`${storedSql(field, ROW)} IS NULL` : keysSql(forms, batch, { fields: [field], texts });
  });
  return join(tests, " AND ");
}
