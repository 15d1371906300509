import { type AggregateFunction, aggregateResult, plainSpec } from "../../core/api/aggregate-functions";
import { type Bucket, groupFields } from "../../core/api/groups";
import { familyOf, memberNamed } from "../../core/api/members";
import { badInput, defined } from "../../core/common/errors";
import type { Entity, Field } from "../../core/model/model";
import { planAggregatePart } from "./aggregates";
import { ALWAYS, allOf, type Condition } from "./condition";
import { aggregateOf, countOf, fieldNamed, readableField } from "./expressions";
import { logicalFilter } from "./filter";
import { aggregateOrder, ascending, onlyEntry, planOrderItems, withTieBreak } from "./order";
import type { GroupsOutput, Output } from "./outputs";
import { type Arguments, type Planner, planObject, planSlice, type Selected } from "./planner";
import { relatedRows } from "./row-sets";
import type { GroupKeyExpression, OrderTerm, RowSet } from "./rows";
import { clientFilters, entriesOf, inside, planValueFilter } from "./value-filter";

type GroupKeys = ReadonlyMap<Field, GroupKeyExpression>;

export function planGroups(planner: Planner, rows: RowSet, selected: Selected, args: Arguments): GroupsOutput {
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

function planKeyPart(planner: Planner, entity: Entity, keys: GroupKeys, name: string, part: Selected): Output {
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
  // Where a rule hides the link its key is null already.
  const link = { kind: "direct", pairs, many: false, indexed: true, open: ALWAYS } as const;
  return { kind: "one", rows: { ...related, link }, row: planner.row(member.target, part.nodes) };
}

function planGroupOrder(planner: Planner, entity: Entity, keys: GroupKeys, orderBy: unknown): OrderTerm[] {
  const asked = planOrderItems(orderBy, (item, outer) => {
    const [key, inner, keyPath] = onlyEntry(item, outer);
    if (key !== "key") return aggregateOrder(planner, entity, item, outer);
    const [name, direction, path] = onlyEntry(inner, keyPath);
    const value = keys.get(fieldNamed(entity, name));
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
        const field = fieldNamed(entity, name);
        const type = defined(aggregateResult(planner.forms, fn, field), `${fn} of ${name}`);
        return planValueFilter(context, () => aggregateOf(planner, fn, field), type, tests, inside(place, name));
      }),
    );
  });
}

/** Offsets and abbreviations are refused: PostgreSQL reads `+02` as west of Greenwich, and `CET` as never summer. */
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
