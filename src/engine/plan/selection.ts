// Plans the selection on `Query` or on a row.

import type { FieldNode, GraphQLInterfaceType, GraphQLObjectType, SelectionSetNode } from "graphql";
import { concreteEntities } from "../../core/api/members";
import { functionOf, roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import type { Entity, Field } from "../../core/model/model";
import { collectFields } from "./collect-fields";
import { ALWAYS } from "./condition";
import { isVariant, unlessForbidden } from "./expressions";
import { fieldCondition, planField } from "./fields";
import { instanceFields } from "./instances";
import type { Output, RowOutput, RowShape } from "./outputs";
import { planEntries, type Planner, responseKey } from "./planner";

type PlannerSource = Omit<Planner, "deferredWalks" | "resolverFields" | "flags" | "row">;

export function createPlanner(source: PlannerSource): Planner {
  return {
    ...source,
    deferredWalks: [],
    resolverFields: [],
    flags: { needsExecution: false, hasErrors: false },
    row(entity, nodes) {
      return planRow(this, entity, nodes);
    },
  };
}

/** Plans all generated fields of a query as one object, so that they are read together. */
export function planQuery(planner: Planner, selectionSet: SelectionSetNode): Output {
  const query = defined(planner.schema.getQueryType(), "Query");
  const fields = collectFields(planner, query, [{ selectionSet }]);
  return {
    kind: "object",
    entries: planEntries(planner, query, fields, (field) => planField(planner, undefined, field)),
  };
}

function planRow(planner: Planner, entity: Entity, nodes: readonly FieldNode[]): RowOutput {
  const selections = concreteEntities(entity)
    .filter(({ retired }) => !retired)
    .map((concrete) => {
      const type = planner.schema.getType(concrete.name) as GraphQLObjectType;
      return { concrete, type, fields: collectFields(planner, type, nodes) };
    });
  const shared = planShared(planner, entity, selections);
  const shapes = selections.map(({ concrete, type, fields }): RowShape => {
    let needs: Set<Field> | undefined;
    const earlier = planner.resolverFields.length;
    const entries = planEntries(planner, type, fields, (selected) => {
      const role = roleOf(selected.definition);
      if (role?.kind === "custom") needs = new Set([...(needs ?? []), ...role.needs]);
      if (role?.kind === "history") needs ??= new Set();
      return shared.get(responseKey(selected)) ?? planField(planner, concrete, selected);
    });
    const when = concrete === entity ? ALWAYS : isVariant(planner.forms, concrete);
    const instance = needs && instanceFields(planner.forms, concrete, needs);
    const shape = { entity: concrete, when, entries, instance };
    // The fields of nested rows already have their shapes, so only this row's are set.
    for (const field of planner.resolverFields.slice(earlier)) field.shape ??= shape;
    return shape;
  });
  return { kind: "row", entity, shapes };
}

/** The fields that are selected on one variant, by response key. */
interface VariantSelection {
  readonly type: GraphQLObjectType;
  readonly fields: ReadonlyMap<string, readonly FieldNode[]>;
}

/**
 * Plans once, by response key, the relations that all variants of `base` select identically. If each variant had its
 * own copy, a relation back to the base would multiply the plan at every level.
 */
function planShared(planner: Planner, base: Entity, variants: readonly VariantSelection[]): Map<string, Output> {
  const [first, ...others] = variants;
  if (!first || others.length === 0) return new Map();
  const type = planner.schema.getType(base.name) as GraphQLInterfaceType;
  const identical = new Map(
    [...first.fields].filter(([key, nodes]) => isIdentical(planner, base, type, variants, key, nodes)),
  );
  const orderIn = ({ fields }: VariantSelection) => [...fields.keys()].filter((key) => identical.has(key)).join();
  if (others.some((other) => orderIn(other) !== orderIn(first))) return new Map();
  const entries = planEntries(planner, type, identical, (selected) => planField(planner, base, selected));
  return new Map(entries.map(({ key, output }) => [key, output]));
}

function isIdentical(
  planner: Planner,
  base: Entity,
  type: GraphQLInterfaceType,
  variants: readonly VariantSelection[],
  key: string,
  nodes: readonly FieldNode[],
): boolean {
  const name = defined(nodes[0], "a field").name.value;
  const inherited = type.getFields()[name];
  const role = inherited && roleOf(inherited);
  if (!role || !("origin" in role)) return false;
  // A rule's error message names the variant, so a field with a rule is planned for each variant.
  if (unlessForbidden(() => fieldCondition(planner, base, role, name)) !== ALWAYS) return false;
  return variants.every((variant) => {
    const own = variant.type.getFields()[name];
    const ownNodes = variant.fields.get(key);
    const isSameField = own && roleOf(own)?.kind === role.kind && String(own.type) === String(inherited.type);
    const isSameCall = own && functionOf(roleOf(own))?.function === functionOf(role)?.function;
    return (
      isSameField &&
      isSameCall &&
      ownNodes?.length === nodes.length &&
      ownNodes.every((node, index) => node === nodes[index])
    );
  });
}
