import type { AggregateFunction } from "../../../core/api/aggregate-functions";
import { familyOf } from "../../../core/api/members";
import { raw, sql, type Sql } from "../sql";
import type { FieldExpression } from "../../../engine/plan/rows";
import { sqlFormOf } from "../values/sql-form";

const TEXT_TYPES = ["text", "character varying", "character"];

export function aggregateSql(fn: AggregateFunction, { field, form }: FieldExpression, value: Sql): Sql {
  if (fn === "countDistinct") return sql`CASE WHEN count(*) > 0 THEN count(DISTINCT ${value}) END`;
  // The sum of a `real` would be a `real`, of six digits.
  if (fn === "sum" || fn === "avg")
    return sql`${raw(fn)}(${field.format.type === "real" ? sql`(${value})::text::float8` : value})`;
  const family = familyOf(field);
  const lacksMinMax =
    family === "enum" || family === "uuid" || (family === "text" && !TEXT_TYPES.includes(field.format.type));
  if (!lacksMinMax) return sql`${raw(fn)}(${value})`;
  const direction = raw(fn === "min" ? "ASC" : "DESC");
  return sql`(array_agg(${value} ORDER BY ${sqlFormOf(form).rank(value)} ${direction} NULLS LAST))[1]`;
}
