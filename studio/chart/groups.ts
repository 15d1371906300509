// What a chart can show, the operation that reads it, and its bars.

import { Withheld } from "../api/client";
import { type Operation, rootField } from "../api/operation";
import { type Entity, type Field, fieldNamed, isRelation, type Row } from "../model/model";
import { type Filter, isRow, referenceSelection, titleOf } from "../model/rows";
import { textOf } from "../values/drafts";
import { enumLabel, isDate, isUuid, kindOf } from "../values/kinds";
import { bucketLabel, withEmptyBuckets } from "./buckets";

export interface Measure {
  /** Its value in the address. */
  readonly id: string;
  readonly label: string;
  readonly of?: { readonly fn: "sum" | "avg"; readonly field: Field };
}

export interface Chart {
  readonly by: Field;
  readonly measure: Measure;
  /** Set if `by` is a date. */
  readonly bucket?: string;
}

export interface Bar {
  readonly label: string;
  /** The exact value. `height` is only for drawing. */
  readonly text: string;
  readonly height: number;
}

export const MAX_GROUPS = 30;
export const MAX_BUCKETS = 366;

function groupNames(entity: Entity, field: Field): (string | undefined)[] {
  if (!isRelation(field)) return [field.groupBy];
  return field.relation.kind === "owner" ? field.relation.fields.map((name) => fieldNamed(entity, name)?.groupBy) : [];
}

/** The fields to group by, with those first that are likely to have few values. */
export function groupings(entity: Entity): Field[] {
  const rank = (field: Field) => {
    if (field.values) return 0;
    if (isRelation(field))
      return field.relation.fields.some((name) => fieldNamed(entity, name)?.role === "tenant") ? 3 : 1;
    return kindOf(field) === "boolean" || isDate(field) ? 2 : entity.key.includes(field) || isUuid(field) ? 5 : 4;
  };
  return entity.fields
    .filter((field) => groupNames(entity, field).length > 0 && groupNames(entity, field).every(Boolean))
    .filter((field) => field.role !== "softDelete" && kindOf(field) !== "bytes")
    .sort((a, b) => rank(a) - rank(b));
}

export function measures(entity: Entity): [Measure, ...Measure[]] {
  const numbers = entity.fields.filter(
    (field) =>
      field.sortable &&
      kindOf(field) === "number" &&
      !entity.key.includes(field) &&
      (field.role ?? "computed") === "computed",
  );
  const of = (fn: "sum" | "avg", words: string) =>
    numbers.map((field) => ({
      id: `${fn}:${field.name}`,
      label: `${words} of ${field.label.toLowerCase()}`,
      of: { fn, field },
    }));
  return [{ id: "count", label: "Count of rows" }, ...of("sum", "Sum"), ...of("avg", "Average")];
}

/** It asks for one group more than is shown, which tells whether there are others. */
export function groupsOperation(entity: Entity, { by, measure: { of }, bucket }: Chart, where?: Filter): Operation {
  const key = isRelation(by) ? `${by.name} { ${referenceSelection(by.target)} }` : by.name;
  const largest = of ? { [of.fn]: { [of.field.name]: "DESC_NULLS_LAST" } } : { count: "DESC" };
  const args = {
    by: [`[${entity.name}GroupField!]!`, groupNames(entity, by)],
    bucket: ["GroupDateBucket", bucket],
    where: [`${entity.name}Filter`, where],
    orderBy: [`[${entity.name}GroupRowOrderBy!]`, [bucket ? { key: { [by.name]: "DESC" } } : largest]],
    limit: ["Int", (bucket ? MAX_BUCKETS : MAX_GROUPS) + 1],
  } as const;
  return rootField(
    "query",
    entity.operations.groups,
    args,
    `key { ${key} } ${of ? `${of.fn} { ${of.field.name} }` : "count"}`,
  );
}

export function barsOf({ by, measure: { of }, bucket }: Chart, groups: readonly Row[]): Bar[] {
  const bars = groups.slice(0, bucket ? MAX_BUCKETS : MAX_GROUPS).map((group) => {
    const value = of ? (group[of.fn] as Row)[of.field.name] : group.count;
    const text = value === null ? "null" : textOf(of?.field ?? by, value);
    const height = Number(text);
    return { label: labelOf(by, (group.key as Row)[by.name]), text, height: Number.isFinite(height) ? height : 0 };
  });
  if (!bucket) return bars;
  const filled = withEmptyBuckets(bars.reverse(), bucket, (label) => ({
    label,
    text: of?.fn === "avg" ? "null" : "0",
    height: 0,
  }));
  return filled.map((bar) => ({ ...bar, label: bucketLabel(bar.label, bucket) }));
}

function labelOf(by: Field, value: unknown): string {
  if (value === null || value instanceof Withheld) return "(null)";
  if (isRelation(by) && isRow(value)) return titleOf(by.target, value);
  return enumLabel(by, value) ?? (textOf(by, value) || "(empty)");
}
