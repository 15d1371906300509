import { defined } from "../common/errors";
import { arrayText, join, literal, param, raw, sql, type Sql, type Statement, statement } from "../common/sql";
import type { Entity, Field } from "../model/model";
import type { ValueForms } from "../values/form";
import type { KeyTexts } from "./keys";
import { ourColumn, ours } from "./table";

/**
 * The audit records of some rows, oldest first, and at most `limit`. Each has the number of its key (from 1), its
 * format, time, action, actor, request id, and the two JSON objects of column texts.
 */
export function historyStatement(
  forms: ValueForms,
  entity: Entity,
  keys: readonly KeyTexts[],
  limit: number,
): Statement {
  const { fields } = defined(entity.primaryKey, "a primary key");
  const arrays = fields.map((_, index) => sql`${param(arrayText(keys.map((key) => key[index] ?? null)))}::text[]`);
  const given = sql`unnest(${join(arrays)}) WITH ORDINALITY _k(${join(fields.map((_, index) => ours(index)))}, number)`;
  const rowKey = fields.map(
    (field, index) => sql`(${forms.of(field).write(ourColumn({ alias: sql`_k` }, index))})::text`,
  );
  const schema = entity.table.schema === undefined ? sql`current_schema()` : literal(entity.table.schema);
  const [before, after] = [sql`_a.before`, sql`_a.after`].map((side) => asRead(forms, entity.fields, side));
  return statement(sql`
    SELECT _k.number, _a.format, _a.at, _a.action, _a.actor, _a.request_id, ${defined(before, "before")}, ${defined(after, "after")}
    FROM ${given} JOIN espalier.audit_log _a
      ON _a.table_schema = ${schema} AND _a.table_name = ${literal(entity.table.name)} AND _a.row_key = ARRAY[${join(rowKey)}]
    ORDER BY _a.id LIMIT ${limit === Infinity ? sql`ALL` : literal(limit)}`);
}

/** The records hold what was stored, and `@transform(read:)` says what is shown. */
function asRead(forms: ValueForms, fields: readonly Field[], texts: Sql): Sql {
  return fields.reduce((all, field) => {
    if (!field.transform?.read || field.source.kind !== "column") return all;
    const column = literal(field.source.name);
    const stored = sql`(${texts} ->> ${column})::${raw(field.format.type === "character" ? "bpchar" : field.format.type)}${raw(field.list ? "[]" : "")}`;
    return sql`jsonb_set(${all}, ARRAY[${column}], coalesce(to_jsonb((${forms.of(field).read(stored)})::text), 'null'), false)`;
  }, texts);
}
