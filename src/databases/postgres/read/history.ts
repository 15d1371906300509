import { defined } from "../../../core/common/errors";
import { join, literal, param, sql, type Sql, type Statement, statement } from "../sql";
import type { Entity, Field } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { type Budget, countingBytes } from "./budget";
import { orNull } from "./json";
import { sliceSql } from "./order";
import { ourColumn, ours } from "./table";
import type { KeyTexts, StoredAuditRecord } from "../../../engine/read/reader";
import { SCALARS } from "../../../core/scalars";
import type { ResultRow } from "../connection/database";
import { sqlFormOf } from "../values/sql-form";
import { cast } from "../values/casts";
import { uncutType } from "../values/casts";
import { asText } from "../values/casts";
import { listText } from "../../../core/values/list-text";

/**
 * The audit records of some rows, oldest first, and at most one more than `budget.rows`. Each has the number of its
 * key (from 1), its format, time, action, actor, request id, and the two JSON objects of column texts.
 */
export function historyStatement(
  forms: ValueForms,
  entity: Entity,
  keys: readonly KeyTexts[],
  budget: Budget,
): Statement {
  const { fields } = defined(entity.primaryKey, "a primary key");
  const arrays = fields.map((_, index) => sql`${param(listText(keys.map((key) => key[index] ?? null)))}::text[]`);
  const given = sql`unnest(${join(arrays)}) WITH ORDINALITY _k(${join(fields.map((_, index) => ours(index)))}, number)`;
  const rowKey = fields.map(
    (field, index) => sql`(${sqlFormOf(forms.of(field)).write(ourColumn({ alias: sql`_k` }, index))})::text`,
  );
  const schema = entity.table.schema === undefined ? sql`current_schema()` : literal(entity.table.schema);
  const sideText = (side: Sql) => orNull(sql`(${asRead(forms, entity.fields, side)})::text`);
  const [before, after] = [sideText(sql`_a.before`), sideText(sql`_a.after`)];
  const records = sql`
    SELECT _k.number, _a.format, _a.at, _a.action, _a.actor, _a.request_id, ${before} AS before, ${after} AS after
    FROM ${given} JOIN espalier.audit_log _a
      ON _a.table_schema = ${schema} AND _a.table_name = ${literal(entity.table.name)}
      AND _a.row_key = ARRAY[${join(rowKey)}]
    ORDER BY _a.id${sliceSql({ offset: 0 }, budget.rows)} OFFSET 0`;
  const sides = [sql`before`, sql`after`].map((side) => countingBytes(budget, "_history", side));
  return statement(sql`SELECT number, format, at, action, actor, request_id, ${join(sides)} FROM (${records}) _a`);
}

export function storedAuditRecord(row: ResultRow): StoredAuditRecord {
  const [number, format = null, at, action, actor = null, requestId = null, before = null, after = null] = row;
  const time = SCALARS.DateTime.storage({ type: SCALARS.DateTime.sqlType }, false).fromText(at ?? "");
  return { keyIndex: Number(number) - 1, format, at: time, action: action ?? "", actor, requestId, before, after };
}

/** The records hold what was stored, and `@transform(read:)` says what is shown. */
function asRead(forms: ValueForms, fields: readonly Field[], texts: Sql): Sql {
  return fields.reduce((all, field) => {
    if (!field.transform?.read || field.source.kind !== "column") return all;
    const column = literal(field.source.name);
    const stored = cast(sql`${texts} ->> ${column}`, `${uncutType(field.format)}${field.list ? "[]" : ""}`);
    const shown = orNull(sql`to_jsonb(${asText(sqlFormOf(forms.of(field)).read(stored))})`);
    return sql`jsonb_set(${all}, ARRAY[${column}], ${shown}, false)`;
  }, texts);
}
