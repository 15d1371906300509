import type { FieldNode, GraphQLObjectType, SelectionSetNode } from "graphql";
import { collectFields } from "./collect-fields";
import { concreteEntities } from "../../core/api/members";
import { roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import type { Entity, Field } from "../../core/model/model";
import { ALWAYS } from "./condition";
import { isVariant } from "./expressions";
import { planField } from "./fields";
import { instanceFields } from "./instances";
import type { Output, RowOutput, RowShape } from "./outputs";
import { planEntries, type Planner, responseKey } from "./planner";
import { planShared } from "./variants";

type PlannerSource = Omit<Planner, "stages" | "resolved" | "findings" | "row">;

export function createPlanner(source: PlannerSource): Planner {
  return {
    ...source,
    stages: [],
    resolved: [],
    findings: { executes: false, failed: false },
    row(entity, nodes) {
      return planRow(this, entity, nodes);
    },
  };
}

/** All generated fields of a query, as one object. */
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
    const earlier = planner.resolved.length;
    const entries = planEntries(planner, type, fields, (selected) => {
      const role = roleOf(selected.definition);
      if (role?.kind === "custom") needs = new Set([...(needs ?? []), ...role.needs]);
      if (role?.kind === "history") needs ??= new Set();
      return shared.get(responseKey(selected)) ?? planField(planner, concrete, selected);
    });
    const when = concrete === entity ? ALWAYS : isVariant(planner.forms, concrete);
    const instance = needs && instanceFields(planner.forms, concrete, needs);
    const shape = { entity: concrete, when, entries, instance };
    // Those of the rows inside this one have their shapes by now.
    for (const field of planner.resolved.slice(earlier)) field.shape ??= shape;
    return shape;
  });
  return { kind: "row", entity, shapes };
}
