import { getNullableType, isLeafType, isNonNullType } from "graphql";
import { encryptedContainerOf } from "../../core/api/members";
import { type CustomRole, type FieldRole, type Origin, roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import type { Entity, Field, Tree } from "../../core/model/model";
import { planAggregatePart } from "./aggregates";
import { ALWAYS, allOf, type Condition } from "./condition";
import { planConnection } from "./connection";
import type { PlanContext } from "./context";
import { plainField, readableField } from "./expressions";
import { planFilter } from "./filter";
import { planGroups } from "./groups";
import { planLookup } from "./lookup";
import { planOrder, siblingPosition } from "./order";
import type { ListOrder, Output, ValueOutput } from "./outputs";
import {
  type Arguments,
  argumentsOf,
  countArgument,
  type Planner,
  planObject,
  planSlice,
  type Selected,
} from "./planner";
import { narrowed, relatedRows, tableRows, walkOf } from "./row-sets";
import type { RowSet } from "./rows";
import { planDepth, planDepthFirst } from "./stages";
import { clientFilters } from "./value-filter";

/** A field of `Query` or of a row. Undefined where SQL has no part in it. */
export function planField(planner: Planner, parent: Entity | undefined, selected: Selected): Output | undefined {
  const { definition } = selected;
  const role = defined(roleOf(definition), `a role for ${definition.name}`);
  const subject = `${parent?.name ?? "Query"}.${definition.name}`;
  const when = parent ? fieldCondition(planner, parent, role, subject) : ALWAYS;

  const planned =
    parent && role.kind === "custom" ? planResolved(planner, selected) : planRole(planner, role, selected);
  const canBeNull = planned?.kind === "value" || planned?.kind === "one";
  const output: Output | undefined =
    canBeNull && isNonNullType(definition.type) ? { kind: "required", output: planned, subject } : planned;
  if (when === ALWAYS) return output;
  if (!output) planner.findings.executes = true;
  return { kind: "guarded", when, subject, output: output ?? { kind: "constant", value: null } };
}

/** The rows of `parent` on which the viewer may select the field. */
export function fieldCondition({ access }: PlanContext, parent: Entity, role: FieldRole, subject: string): Condition {
  if (role.kind === "value") return access.member(role.field, "READ");
  if (role.kind === "custom") return customCondition(access, parent, role, subject);
  return "origin" in role && role.origin.kind === "relation" ? access.member(role.origin.relation, "READ") : ALWAYS;
}

function customCondition(access: PlanContext["access"], parent: Entity, role: CustomRole, subject: string): Condition {
  if (role.member) return access.member(role.member, "READ");
  if (role.allow.length > 0) return access.custom(subject, role.allow, parent);
  return allOf(role.sources.map((field) => access.member(field, "READ")));
}

function planResolved({ resolved }: Planner, selected: Selected): Output | undefined {
  if (!isLeafType(getNullableType(selected.definition.type))) return undefined;
  return { kind: "resolved", index: resolved.push({ ...selected }) - 1 };
}

function planRole(planner: Planner, role: FieldRole, selected: Selected): Output | undefined {
  if (role.kind === "value") return planValue(planner, role.field);
  if (role.kind === "depth") return planDepth(planner, role.tree);
  if (!("origin" in role)) return undefined;

  const { origin } = role;
  const args = argumentsOf(planner, selected);
  const all = originRows(planner, origin, args);
  const { entity } = all;
  if (role.kind === "one") {
    const rows = origin.kind === "table" ? narrowed(all, planLookup(planner, entity, args)) : all;
    return { kind: "one", rows, row: planner.row(entity, selected.nodes) };
  }

  const rows = narrowed(all, planFilter(clientFilters(planner), entity, args.where, ["where"]));
  switch (role.kind) {
    case "list":
      return planList(planner, origin, rows, selected, args);
    case "connection":
      return planConnection(planner, rows, selected, args, positionOf(origin));
    case "groups":
      return planGroups(planner, rows, selected, args);
    case "aggregate": {
      const object = planObject(planner, selected, (name, part) => planAggregatePart(planner, entity, name, part));
      return { kind: "aggregate", rows, object };
    }
  }
}

function planValue(planner: Planner, field: Field): ValueOutput {
  const container = encryptedContainerOf(field);
  if (container) return { kind: "value", value: plainField(planner.forms, container), sealed: { take: field } };
  // The field's own rule guards the output, which gives an error where a filter sees null.
  const value = { ...readableField(planner, field), visible: ALWAYS };
  if (!field.encrypted || value.keys.length === 0) return { kind: "value", value };
  return { kind: "value", value: { ...value, keys: [] }, sealed: { omit: value.keys.map(({ name }) => name) } };
}

function planList(planner: Planner, origin: Origin, rows: RowSet, selected: Selected, args: Arguments): Output {
  const slice = planSlice(planner, args);
  const inWalkOrder = rows.link.kind === "walk" && !(args.orderBy as unknown[] | null | undefined)?.length;
  if (inWalkOrder && origin.kind === "descendants") {
    return planDepthFirst(planner, origin.tree, rows.link.walk, rows, slice, selected);
  }
  const order: ListOrder = inWalkOrder
    ? { by: "rootFirst" }
    : { by: "terms", terms: planOrder(planner, rows.entity, args.orderBy, positionOf(origin)) };
  return { kind: "list", rows, order, slice, item: planner.row(rows.entity, selected.nodes) };
}

function originRows(planner: Planner, origin: Origin, args: Arguments): RowSet {
  if (origin.kind === "table") return tableRows(planner, origin.entity);
  if (origin.kind !== "relation") {
    const direction = origin.kind === "ancestors" ? "up" : "down";
    const walk = walkOf(planner, origin.tree, direction, countArgument(planner, args, "maxDepth"));
    return { entity: walk.step.entity, link: { kind: "walk", walk }, where: ALWAYS };
  }
  const rows = relatedRows(planner, origin.relation);
  if (args.subtree !== true) return rows;
  const tree: Tree = defined(origin.relation.entity.tree, "a tree");
  return { ...rows, link: { kind: "subtree", walk: walkOf(planner, tree, "down"), link: rows.link } };
}

function positionOf(origin: Origin): Field | undefined {
  return origin.kind === "relation" ? siblingPosition(origin.relation) : undefined;
}
