// Plans the `Aggregate` and `Groups` fields.

import { type AggregateFunction, aggregateResult, plainSpec } from "../../core/api/aggregate-functions";
import { type Bucket, groupFields } from "../../core/api/aggregates";
import { familyOf, memberNamed } from "../../core/api/members";
import { isNonNullInApi } from "../../core/api/access-rules";
import { badInput, defined } from "../../core/common/errors";
import type { Entity, Field } from "../../core/model/model";
import { allOf, ALWAYS, type Condition } from "./condition";
import { aggregateOf, countOf, readableField, requireField } from "./expressions";
import { clientFilters, entriesOf, inside, logicalFilter, planValueFilter } from "./filter";
import { aggregateOrder, ascending, onlyEntry, planOrder, planOrderItems, withTieBreak } from "./order";
import type { GroupsOutput, Output } from "./outputs";
import { type Arguments, type Planner, planObject, planSlice, type SelectedField } from "./planner";
import { relatedRows, type RowSet, withLink } from "./row-sets";
import type { GroupKeyExpression, OrderTerm } from "./rows";

/** Plans one field of an aggregate or a group: `count`, `list`, or a function such as `sum { ... }`. */
export function planAggregatePart(
  planner: Planner,
  entity: Entity,
  name: string,
  part: SelectedField,
  grouped = false,
): Output {
  if (name === "count") return { kind: "value", value: countOf(planner) };
  return planObject(planner, part, (fieldName): Output => {
    const field = requireField(entity, fieldName);
    if (name !== "list") return { kind: "value", value: aggregateOf(planner, name as AggregateFunction, field) };
    const output = { kind: "value", value: readableField(planner, field) } as const;
    const subject = `${entity.name}.${field.name}`;
    const item: Output = isNonNullInApi(planner.model, field) ? { kind: "required", output, subject } : output;
    return { kind: "values", item, order: planOrder(planner, entity, undefined), grouped };
  });
}

type GroupKeys = ReadonlyMap<Field, GroupKeyExpression>;

export function planGroups(planner: Planner, rows: RowSet, selected: SelectedField, args: Arguments): GroupsOutput {
  const { entity } = rows;
  const named = groupFields(entity);
  const fields = [...new Set(args.by as string[])].map((name) => defined(named.get(name), name));
  if (fields.length === 0)
    throw badInput(`by needs a field. For one group of all rows, use ${entity.plural}Aggregate.`, ["by"]);

  const timeZone = planner.inputs.operand(args.timeZone ?? "UTC", checkedTimeZone);
  const bucket = args.bucket ? { unit: args.bucket as Bucket, timeZone } : undefined;
  const keys = fields.map((field) => ({
    value: readableField(planner, field),
    bucket: familyOf(field) === "date" ? bucket : undefined,
  }));
  const byField: GroupKeys = new Map(
    keys.map(({ value: { field, form, nullable } }, index) => [field, { kind: "groupKey", index, form, nullable }]),
  );

  const item = planObject(planner, selected, (name, part) =>
    name === "key"
      ? planObject(planner, part, (key, inner) => planKeyPart(planner, entity, byField, key, inner))
      : planAggregatePart(planner, entity, name, part, true),
  );
  const having = args.having === undefined ? ALWAYS : planHaving(planner, entity, args.having);
  const order = planGroupOrder(planner, entity, byField, args.orderBy);
  return { kind: "groups", rows, keys, having, order, slice: planSlice(planner, args), item };
}

function planKeyPart(planner: Planner, entity: Entity, keys: GroupKeys, name: string, part: SelectedField): Output {
  const member = defined(memberNamed(entity, name), name);
  const absent = { kind: "constant", value: null } as const;
  if (member.kind === "field") {
    const value = keys.get(member);
    return value ? { kind: "value", value } : absent;
  }
  if (member.kind !== "owner" || !member.fields.every((field) => keys.has(field))) return absent;
  const related = relatedRows(planner, member);
  const pairs = related.link.pairs.map(({ far }, index) => ({
    near: defined(keys.get(defined(member.fields[index], "a link field")), "a group's key"),
    far,
  }));
  // The link needs no condition, because the group's key is already null where a rule hides it.
  const link = { kind: "direct", pairs, many: false, indexed: true, open: ALWAYS } as const;
  return { kind: "one", rows: withLink(related, link), row: planner.row(member.target, part.nodes) };
}

function planGroupOrder(planner: Planner, entity: Entity, keys: GroupKeys, orderBy: unknown): OrderTerm[] {
  const asked = planOrderItems(orderBy, (item, outer) => {
    const [key, inner, keyPath] = onlyEntry(item, outer);
    if (key !== "key") return aggregateOrder(planner, entity, item, outer);
    const [name, direction, path] = onlyEntry(inner, keyPath);
    const value = keys.get(requireField(entity, name));
    if (!value) throw badInput(`Groups cannot be ordered by ${name}, which is not in "by". Add it there.`, path);
    return { value, direction: String(direction), path };
  });
  return withTieBreak(
    asked,
    [...keys].map(([field, value]) => ascending(value, `key.${field.name}`)),
  );
}

function planHaving(planner: Planner, entity: Entity, having: unknown): Condition {
  const context = clientFilters(planner);
  return logicalFilter(context, having, { path: ["having"], negated: false }, (key, filter, outer) => {
    const place = inside(outer, key);
    if (key === "count") return planValueFilter(context, () => countOf(planner), plainSpec("Int", key), filter, place);
    const fn = key as AggregateFunction;
    return allOf(
      entriesOf(filter, place).map(([name, tests]) => {
        const field = requireField(entity, name);
        const type = defined(aggregateResult(planner.forms, fn, field), `${fn} of ${name}`);
        return planValueFilter(context, () => aggregateOf(planner, fn, field), type, tests, inside(place, name));
      }),
    );
  });
}

/**
 * Accepts only IANA names. Databases disagree about offsets and abbreviations, such as which side of Greenwich `+02` is
 * on, and whether `CET` has summer time.
 */
function checkedTimeZone(given: unknown): string {
  const zone = String(given);
  if (/^(?:UTC|GMT|[a-z][\w+\-/]{3,})$/i.test(zone) && isKnownZone(zone)) return zone;
  throw badInput(`"${zone}" is no time zone. Give an IANA name, such as "Europe/Paris" or "UTC".`, ["timeZone"]);
}

function isKnownZone(timeZone: string): boolean {
  try {
    return timeZone === "UTC" || Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}
