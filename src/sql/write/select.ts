import { defined } from "../../common/errors";
import { EMPTY, join, param, raw, sql, statement, type Sql, type Statement } from "../../common/sql";
import type { Entity, Field, OwnerRelation } from "../../model/model";
import { ALWAYS, type Condition } from "../../plan/condition";
import type { ValueForms } from "../../values/form";
import { conditionSql } from "../condition";
import { storedSql, tableSql, variantSql } from "../table";
import { Batch, keysSql, ORDINAL, readSql, ROW, textSql, type Keys } from "./batch";

/** `NO KEY UPDATE` lets other transactions go on linking to the row. */
export type Lock = "NO KEY UPDATE" | "UPDATE";

export interface Selection {
  readonly entity: Entity;
  /** What to give of each row. */
  readonly fields: readonly Field[];
  /** The rows that exist for the viewer. */
  readonly visible: Condition;
  readonly lock?: Lock;
}

export interface Lookup extends Selection {
  readonly keys: Keys;
  /** Gives the rows that are not visible too. */
  readonly tellsHidden?: boolean;
  /** Keeps to the rows whose link leads to a visible row. */
  readonly linkedTo?: { readonly relation: OwnerRelation; readonly visible: Condition };
}

const TARGET = raw("w_target");

/** Each row found is the ordinal of its key, negative if the row is hidden, and then its fields. */
export function lookupStatement(forms: ValueForms, lookup: Lookup): Statement {
  const { entity, keys, tellsHidden, linkedTo } = lookup;
  const batch = new Batch(keys.texts.length);
  const joined = keysSql(forms, batch, keys);
  const visible = visibleSql(forms, entity, lookup.visible, ROW);
  const ordinal = tellsHidden && visible ? sql`CASE WHEN ${visible} THEN ${ORDINAL} ELSE -${ORDINAL} END` : ORDINAL;
  const tests = [joined, tellsHidden ? undefined : visible, linkedTo && linkedSql(forms, linkedTo)];
  const columns = join([ordinal, ...lookup.fields.map((field) => textSql(forms, field))]);
  return statement(
    sql`SELECT ${columns} FROM ${batch.source()}, ${tableSql(entity)} ${ROW} WHERE ${all(tests)}${lockSql(lookup)}`,
  );
}

/** The fields of at most `limit` visible rows, in the order of their keys. */
export function matchingStatement(forms: ValueForms, selection: Selection & { lock: Lock }, limit: number): Statement {
  const { entity, fields, lock } = selection;
  const columns = join(fields.map((field) => textSql(forms, field)));
  const visible = visibleSql(forms, entity, selection.visible, ROW) ?? sql`true`;
  const from = sql`${tableSql(entity)} ${ROW} WHERE ${visible} ORDER BY ${keyColumns(entity)}`;
  return statement(sql`SELECT ${columns} FROM ${from} LIMIT ${param(String(limit))} FOR ${raw(lock)} OF ${ROW}`);
}

/** The ordinal of the first key whose row fails the condition, or null. */
export function failingStatement(forms: ValueForms, entity: Entity, keys: Keys, condition: Condition): Statement {
  const batch = new Batch(keys.texts.length);
  const holds = sql`${keysSql(forms, batch, keys)} AND (${conditionSql(condition, ROW)})`;
  const exists = sql`EXISTS (SELECT FROM ${tableSql(entity)} ${ROW} WHERE ${holds})`;
  return statement(sql`SELECT min(${ORDINAL}) FROM ${batch.source()} WHERE NOT ${exists}`);
}

export function keyColumns(entity: Entity): Sql {
  return join(defined(entity.primaryKey, "a primary key").fields.map((field) => storedSql(field, ROW)));
}

/** Requests that lock in one order do not deadlock. */
function lockSql({ entity, lock }: Selection): Sql {
  return lock ? sql` ORDER BY ${keyColumns(entity)} FOR ${raw(lock)} OF ${ROW}` : EMPTY;
}

function visibleSql(forms: ValueForms, entity: Entity, visible: Condition, alias: Sql): Sql | undefined {
  const tests = [variantSql(entity, forms, alias), visible === ALWAYS ? undefined : conditionSql(visible, alias)];
  return tests.some(Boolean) ? all(tests) : undefined;
}

function linkedSql(forms: ValueForms, { relation, visible }: NonNullable<Lookup["linkedTo"]>): Sql | undefined {
  const test = visibleSql(forms, relation.target, visible, TARGET);
  if (!test) return undefined;
  const [links, keys] = [readAll(forms, relation.fields, ROW), readAll(forms, relation.references, TARGET)];
  return sql`EXISTS (SELECT FROM ${tableSql(relation.target)} ${TARGET} WHERE (${keys}) = (${links}) AND ${test})`;
}

export function readAll(forms: ValueForms, fields: readonly Field[], alias: Sql): Sql {
  return join(fields.map((field) => readSql(forms, field, alias)));
}

function all(tests: readonly (Sql | undefined)[]): Sql {
  return join(
    tests.filter((test) => test !== undefined).map((test) => sql`(${test})`),
    " AND ",
  );
}
