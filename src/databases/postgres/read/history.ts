// The statement behind `Reader.history`.

import { defined } from "../../../core/common/errors";
import type { Entity, Field } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { listText } from "../../../core/values/list-text";
import type { KeyTexts, ReadLimits, StoredAuditRecord } from "../../../engine/read/reader";
import type { ResultRow } from "../connection/database";
import { join, literal, param, quoteName, sql, type Sql, type Statement, statement } from "../sql";
import { asText, cast, uncutType } from "../values/casts";
import { POSTGRES_SCALARS, scalarStorage } from "../values/scalars";
import { sqlFormOf } from "../values/sql-form";
import { countingBytes } from "./budget";
import { orNull } from "./json";
import { sliceSql } from "./order";
import { addedColumn, addedName } from "./table";

export function historyStatement(
  forms: ValueForms,
  entity: Entity,
  keys: readonly KeyTexts[],
  budget: ReadLimits,
): Statement {
  const { fields } = defined(entity.primaryKey, "a primary key");
  const arrays = fields.map((_, index) => sql`${param(listText(keys.map((key) => key[index] ?? null)))}::text[]`);
  const given = sql`unnest(${join(arrays)}) WITH ORDINALITY _k(${join(fields.map((_, index) => addedName(index)))}, number)`;
  const rowKey = fields.map(
    (field, index) => sql`(${sqlFormOf(forms.of(field)).write(addedColumn({ alias: sql`_k` }, index))})::text`,
  );
  const sideText = (side: Sql) => orNull(sql`(${asRead(forms, entity.fields, side)})::text`);
  const [before, after] = [sideText(sql`_a.before`), sideText(sql`_a.after`)];
  const records = sql`
    SELECT _k.number, _a.format, _a.at, _a.action, _a.actor, _a.request_id, ${before} AS before, ${after} AS after
    FROM ${given} JOIN espalier.audit_log _a
      ON _a.table_schema = ${schemaOf(entity)} AND _a.table_name = ${literal(entity.table.name)}
      AND _a.row_key = ARRAY[${join(rowKey)}]
    ORDER BY _a.id${sliceSql({ offset: 0 }, budget.rows)} OFFSET 0`;
  const sides = [sql`before`, sql`after`].map((side) => countingBytes(budget, "_history", side));
  return statement(sql`SELECT number, format, at, action, actor, request_id, ${join(sides)} FROM (${records}) _a`);
}

/** A table that names no schema may be in any schema on the search path, not only in the first. */
function schemaOf({ table }: Entity): Sql {
  if (table.schema !== undefined) return literal(table.schema);
  return sql`(SELECT nspname::text COLLATE "default" FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE c.oid = to_regclass(${literal(quoteName(table.name))}))`;
}

export function storedAuditRecord(row: ResultRow): StoredAuditRecord {
  const [number, format = null, at, action, actor = null, requestId = null, before = null, after = null] = row;
  const time = scalarStorage("DateTime", { type: POSTGRES_SCALARS.DateTime.sqlType }, false).fromText(at ?? "");
  return { keyIndex: Number(number) - 1, format, at: time, action: action ?? "", actor, requestId, before, after };
}

/** The records hold the stored values, so `@transform(read:)` has to be applied to them. */
function asRead(forms: ValueForms, fields: readonly Field[], texts: Sql): Sql {
  return fields.reduce((all, field) => {
    if (!field.transform?.read || field.source.kind !== "column") return all;
    const column = literal(field.source.name);
    const stored = cast(sql`${texts} ->> ${column}`, `${uncutType(field.format)}${field.list ? "[]" : ""}`);
    const shown = orNull(sql`to_jsonb(${asText(sqlFormOf(forms.of(field)).read(stored))})`);
    return sql`jsonb_set(${all}, ARRAY[${column}], ${shown}, false)`;
  }, texts);
}
