import { defined } from "../../../core/common/errors";
import { EMPTY, join, param, raw, sql, type Sql } from "../sql";
import type { Keys, TreePlan } from "../../../engine/write/writer";
import type { OwnerRelation } from "../../../core/model/model";
import { conditionSql } from "../read/condition";
import { storedSql, tableSql } from "../read/table";
import type { ValueForms } from "../../../core/values/form";
import { type Batch, matchSql, ORDINAL, ROW, textSql, fieldValue, fieldValueSql, valuesSql } from "./batch";
import { primaryKeySql, regclassSql } from "./select";
import { allEqualSql, pairSql, type ValuePair } from "../values/comparison";
import { sqlFormOf } from "../values/sql-form";
import { listText } from "../../../core/values/list-text";

/** Sets Espalier's advisory locks on trees apart from an application's own. */
const TREE_LOCKS = raw(String(0x45737054));

/** The tenants of a table share its lock, so that one transaction can take it alone in place of very many tenants' locks. */
export function orderLockSql({ entity, tenants, isMany }: TreePlan & { kind: "lockOrder" }): Sql[] {
  const table = sql`${regclassSql(entity)}::oid::int`;
  if (!tenants || isMany) return [sql`SELECT pg_advisory_xact_lock(${TREE_LOCKS}, ${table})`];
  const names = sql`unnest(${param(listText(tenants))}::text[]) tenant`;
  return [
    sql`SELECT pg_advisory_xact_lock_shared(${TREE_LOCKS}, ${table})`,
    sql`SELECT pg_advisory_xact_lock(hashtextextended(tenant, ${table})) FROM ${names}`,
  ];
}

export function treeSql(forms: ValueForms, batch: Batch, plan: Exclude<TreePlan, { kind: "lockOrder" }>): Sql {
  switch (plan.kind) {
    case "ancestors":
      return ancestorsSql(forms, batch, plan.parent, plan.keys);
    case "lastPositions": {
      const where = siblingsSql(forms, batch, plan.groups);
      if (plan.isIndexed) {
        const last = sql`SELECT max(${fieldValueSql(forms, plan.position)}) FROM ${tableSql(plan.entity)} ${ROW} WHERE ${where}`;
        return sql`SELECT ${ORDINAL}, (${last}) FROM ${batch.source()}`;
      }
      const siblings = sql`${batch.source()}, ${tableSql(plan.entity)} ${ROW} WHERE ${where}`;
      // Without OFFSET, newer planners aggregate the table first, and then compare every parent with every given one.
      const positions = sql`SELECT ${ORDINAL}, ${fieldValueSql(forms, plan.position)} FROM ${siblings} OFFSET 0`;
      return sql`SELECT n, max(place) FROM (${positions}) w_siblings(n, place) GROUP BY 1`;
    }
    case "siblings": {
      const { entity, position, visible, range } = plan;
      const place = fieldValueSql(forms, position);
      const start = range?.start;
      const fromStart = start
        ? sql` AND ${place} ${raw(range.descending ? "<=" : ">=")} ${batch.text(start)}::int`
        : EMPTY;
      const where = sql`${siblingsSql(forms, batch, plan.group)} AND (${conditionSql(plan.where, ROW)})${fromStart}`;
      const texts = [position, ...(entity.primaryKey?.fields ?? [])].map((field) => textSql(forms, field));
      const columns = join([sql`((${conditionSql(visible, ROW)}) IS TRUE)::int`, ...texts]);
      const order = range
        ? sql`ORDER BY ${place} ${raw(range.descending ? "DESC" : "ASC")} LIMIT ${raw(String(range.limit))}`
        : sql`ORDER BY ${place}, ${primaryKeySql(entity)}`;
      return sql`SELECT ${columns} FROM ${batch.source()}, ${tableSql(entity)} ${ROW} WHERE ${where} ${order}`;
    }
  }
}

function ancestorsSql(forms: ValueForms, batch: Batch, parent: OwnerRelation, starts: Keys): Sql {
  const table = sql`${tableSql(parent.target)} ${ROW}`;
  const node = sql`ROW(${primaryKeySql(parent.target)})::text COLLATE "C", ${valuesSql(forms, parent.fields)}`;
  const isStart = matchSql(forms, batch, starts);
  const first = sql`SELECT ${ORDINAL}, NULL::text COLLATE "C", ${node} FROM ${batch.source()}, ${table} WHERE ${isStart}`;
  const names = parent.fields.map((_, index) => raw(`p${index}`));
  const isParent = allEqualSql(
    parent.fields.map((field, index) => [
      fieldValue(forms, defined(parent.references[index], "a referenced field")),
      { spec: field, sql: raw(`w_walk.p${index}`) },
    ]),
  );
  // OFFSET holds each step to a lookup by key; a join could scan the table again at every level.
  const above = sql`SELECT ${node} FROM ${table} WHERE ${isParent} OFFSET 0`;
  const next = sql`SELECT 0::bigint, w_walk.node, w_above.* FROM w_walk, LATERAL (${above}) w_above`;
  const walk = sql`w_walk(n, child, node, ${join(names)}) AS (${first} UNION ${next})`;
  return sql`WITH RECURSIVE ${walk} SELECT n, child, node FROM w_walk`;
}

/**
 * Where one parent has most of the children, the planner expects as many for every parent, and the table would be scanned.
 * A range is always judged narrow, so an index is used if there is one, and otherwise one hash join.
 */
function siblingsSql(forms: ValueForms, batch: Batch, groups: Keys): Sql {
  const tests = groups.map((column) => {
    if (column.cells[0] === null) return sql`${storedSql(column.field, ROW)} IS NULL`;
    const { field } = column;
    const operand = sqlFormOf(forms.of(field)).operand(batch.text(column));
    const pair: ValuePair = [fieldValue(forms, field), { spec: field, sql: operand }];
    return sql`${pairSql(pair)} AND ${pairSql(pair, ">=")} AND ${pairSql(pair, "<=")}`;
  });
  return tests.length > 0 ? join(tests, " AND ") : sql`true`;
}
