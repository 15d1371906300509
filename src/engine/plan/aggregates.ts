import type { AggregateFunction } from "../../core/api/aggregate-functions";
import { isAlwaysPresent } from "../../core/api/nullability";
import type { Entity } from "../../core/model/model";
import { aggregateOf, countOf, fieldNamed, readableField } from "./expressions";
import { planOrder } from "./order";
import type { Output } from "./outputs";
import { type Planner, planObject, type Selected } from "./planner";

/** `count`, `sum { ... }` and their kin, in an aggregate or in a group. */
export function planAggregatePart(
  planner: Planner,
  entity: Entity,
  name: string,
  part: Selected,
  grouped = false,
): Output {
  if (name === "count") return { kind: "value", value: countOf(planner) };
  return planObject(planner, part, (fieldName): Output => {
    const field = fieldNamed(entity, fieldName);
    if (name !== "list") return { kind: "value", value: aggregateOf(planner, name as AggregateFunction, field) };
    const output = { kind: "value", value: readableField(planner, field) } as const;
    const subject = `${entity.name}.${field.name}`;
    const item: Output = isAlwaysPresent(planner.model, field) ? { kind: "required", output, subject } : output;
    return { kind: "values", item, order: planOrder(planner, entity, undefined), grouped };
  });
}
