// Plans one generated field, according to the role that core/api gave it.

import { ownRules } from "../../core/api/access-rules";
import { getNullableType, isLeafType, isNonNullType } from "graphql";
import type { DeletedRows } from "../../core/api/deleted-rows";
import { encryptedContainerOf } from "../../core/api/members";
import { type CustomRole, type FieldRole, functionOf, type Origin, roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import type { Entity, Field, Tree } from "../../core/model/model";
import { planAggregatePart, planGroups } from "./aggregates";
import { allOf, ALWAYS, type Condition, not, or } from "./condition";
import { planConnection } from "./connection";
import { accessToDeleted } from "./deleted-rules";
import { notCleared, notDeleted, readableField, unrestrictedField } from "./expressions";
import { clientFilters, planFilter } from "./filter";
import { functionRows, planFunctionValue } from "./functions";
import { givenKey, planLookup } from "./lookup";
import { planOrder, siblingPosition } from "./order";
import type { DeferredWalk, ListOrder, Output, Slice, ValueOutput } from "./outputs";
import {
  type Arguments,
  argumentsOf,
  countArgument,
  type PlanContext,
  type Planner,
  planObject,
  planSlice,
  type SelectedField,
} from "./planner";
import {
  narrowed,
  relatedRows,
  resultRows,
  type RowSet,
  rowsWithoutRules,
  tableRows,
  walkOf,
  withLink,
} from "./row-sets";
import { exists } from "./row-set";
import type { Walk } from "./rows";
import { planSearch } from "./search";

/** Plans a field of a row, or of `Query` if there is no `parent`. Undefined if only a resolver can give its value. */
export function planField(planner: Planner, parent: Entity | undefined, selected: SelectedField): Output | undefined {
  const { definition } = selected;
  const role = defined(roleOf(definition), `a role for ${definition.name}`);
  const called = functionOf(role);
  const subject = `${parent?.name ?? (called?.parent === "Mutation" ? "Mutation" : "Query")}.${definition.name}`;
  // At the root, a function is denied unless it has an `@allow`, or is left to the database.
  if (called && !parent) planner.access.custom(subject, ownRules(planner.model, called));
  const when = parent ? fieldCondition(planner, parent, role, subject) : ALWAYS;

  const planned =
    parent && role.kind === "custom" ? planResolverField(planner, selected) : planRole(planner, role, selected);
  const canBeNull = planned?.kind === "value" || planned?.kind === "one";
  const output: Output | undefined =
    canBeNull && isNonNullType(definition.type) ? { kind: "required", output: planned, subject } : planned;
  if (when === ALWAYS) return output;
  if (!output) planner.flags.needsExecution = true;
  return { kind: "guarded", when, subject, output: output ?? { kind: "constant", value: null } };
}

/** The rows of `parent` on which the viewer may select the field. */
export function fieldCondition({ access }: PlanContext, parent: Entity, role: FieldRole, subject: string): Condition {
  if (role.kind === "value") return access.member(role.field, "READ");
  if (role.kind === "custom") return userFieldCondition(access, parent, role, subject);
  if (!("origin" in role)) return ALWAYS;
  const { origin } = role;
  if ("field" in origin && origin.field.allow.length > 0) return access.custom(subject, origin.field.allow, parent);
  return origin.kind === "relation" ? access.member(origin.relation, "READ") : ALWAYS;
}

function userFieldCondition(
  access: PlanContext["access"],
  parent: Entity,
  role: CustomRole,
  subject: string,
): Condition {
  if (role.member) return access.member(role.member, "READ");
  if (role.allow.length > 0) return access.custom(subject, role.allow, parent);
  return allOf(role.sources.map((field) => access.member(field, "READ")));
}

/** A resolver that returns a scalar or an enum gets a placeholder, which read/fill-in.ts fills. */
function planResolverField({ resolverFields }: Planner, selected: SelectedField): Output | undefined {
  if (!isLeafType(getNullableType(selected.definition.type))) return undefined;
  return { kind: "resolver", index: resolverFields.push({ ...selected }) - 1 };
}

function planRole(planner: Planner, role: FieldRole, selected: SelectedField): Output | undefined {
  if (role.kind === "value") return planValue(planner, role.field);
  if (role.kind === "depth") return planDepth(planner, role.tree);
  if (!("origin" in role)) return undefined;

  const { origin } = role;
  if (origin.kind === "function" && origin.field.value) return planFunctionValue(planner, origin.field, selected);
  const args = argumentsOf(planner, selected);
  if (origin.kind !== "table" || !origin.entity.restorable)
    return planRows(planner, role, originRows(planner, origin, selected, args), selected, args);
  const { deleted: given, ...others } = args;
  const deleted = (planner.inputs.assumeValue(given) ?? undefined) as DeletedRows | undefined;
  const inner = deleted ? { ...planner, access: accessToDeleted(planner.forms, planner.access) } : planner;
  const rows = tableRows(inner, origin.entity, deleted);
  const isAmbiguous = deleted === "INCLUDE" && role.kind === "one";
  return planRows(inner, role, isAmbiguous ? preferringUndeleted(planner, rows, others) : rows, selected, others);
}

/** Deleted rows may share a unique key with one that is not deleted. A lookup then gives that one. */
function preferringUndeleted(planner: Planner, rows: RowSet, key: Arguments): RowSet {
  const { entity } = rows;
  if (!givenKey(entity, key).where) return rows;
  const undeleted = narrowed(tableRows(planner, entity), planLookup(planner, entity, key));
  return narrowed(rows, or(notDeleted(planner.forms, entity), not(exists(undeleted))));
}

function planRows(
  planner: Planner,
  role: Extract<FieldRole, { origin: Origin }>,
  all: RowSet,
  selected: SelectedField,
  args: Arguments,
): Output {
  const { origin } = role;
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
    case "search":
      return planSearch(planner, rows, selected, args);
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
  if (container)
    return { kind: "value", value: unrestrictedField(planner.forms, container), encryptedJson: { take: field } };
  // `planField` applies the field's rule to the output, which gives FORBIDDEN where a filter would see null.
  const value = { ...readableField(planner, field), visible: notCleared(planner.forms, field) };
  if (!field.encrypted || value.keys.length === 0) return { kind: "value", value };
  return { kind: "value", value: { ...value, keys: [] }, encryptedJson: { omit: value.keys.map(({ name }) => name) } };
}

function planList(planner: Planner, origin: Origin, rows: RowSet, selected: SelectedField, args: Arguments): Output {
  const slice = planSlice(planner, args);
  const isOrdered = Boolean((args.orderBy as unknown[] | null | undefined)?.length);
  const inWalkOrder = rows.link.kind === "walk" && !isOrdered;
  if (inWalkOrder && origin.kind === "descendants") {
    return planDepthFirst(planner, origin.tree, rows.link.walk, rows, slice, selected);
  }
  const terms = () => planOrder(planner, rows.entity, args.orderBy, positionOf(origin));
  const order: ListOrder = inWalkOrder
    ? { by: "rootFirst" }
    : "field" in origin && !(isOrdered && rows.entity.primaryKey)
      ? { by: "result", terms: isOrdered ? terms() : [] }
      : { by: "terms", terms: terms() };
  return { kind: "list", rows, order, slice, item: planner.row(rows.entity, selected.nodes) };
}

function originRows(planner: Planner, origin: Origin, selected: SelectedField, args: Arguments): RowSet {
  if (origin.kind === "table") return tableRows(planner, origin.entity);
  if (origin.kind === "function") return functionRows(planner, origin.field, selected);
  if (origin.kind === "nested") {
    const { target, column, list } = origin.field;
    return resultRows(planner, target, { kind: "nested", column, list });
  }
  if (origin.kind !== "relation") {
    const direction = origin.kind === "ancestors" ? "up" : "down";
    const walk = walkOf(planner, origin.tree, direction, countArgument(planner, args, "maxDepth"));
    // Each step of the walk applies the rules.
    return rowsWithoutRules(walk.step.entity, { kind: "walk", walk });
  }
  const rows = relatedRows(planner, origin.relation);
  if (args.subtree !== true) return rows;
  const tree: Tree = defined(origin.relation.entity.tree, "a tree");
  return withLink(rows, { kind: "subtree", walk: walkOf(planner, tree, "down"), link: rows.link });
}

function positionOf(origin: Origin): Field | undefined {
  return origin.kind === "relation" ? siblingPosition(origin.relation) : undefined;
}

function planDepth(planner: Planner, tree: Tree): Output {
  return defer(planner, { kind: "depth", walk: walkOf(planner, tree, "up"), maxSteps: maxSteps(planner) });
}

function planDepthFirst(
  planner: Planner,
  tree: Tree,
  walk: Walk,
  rows: RowSet,
  slice: Slice,
  { nodes }: SelectedField,
): Output {
  const { entity } = walk.step;
  const siblingOrder = planOrder(planner, entity, undefined, siblingPosition(tree.children));
  const item = planner.row(entity, nodes);
  // The walk has already applied the rules, in the same snapshot.
  const keyed = { fields: walk.key, rows: rowsWithoutRules(entity, { kind: "table" }) };
  const read = { output: item, keyed, deferredWalks: planner.deferredWalks, inResponse: true };
  const deferred = defer(planner, {
    kind: "descendants",
    walk,
    maxSteps: maxSteps(planner),
    siblingOrder,
    where: rows.where,
    slice,
    rows: read,
  });
  return { kind: "list", rows, slice, item, order: { by: "depthFirst", siblings: siblingOrder, deferred } };
}

/** How many steps a deferred walk may take for each row that a response may hold. */
const STEPS_PER_ROW = 5;

function maxSteps({ inputs }: Planner): number {
  return inputs.limits.rows * STEPS_PER_ROW;
}

function defer({ deferredWalks }: Planner, deferred: DeferredWalk): Output {
  return { kind: "deferred", index: deferredWalks.push(deferred) - 1, deferred };
}
