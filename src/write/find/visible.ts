import type { Action, Entity } from "../../model/model";
import { ALWAYS, type Condition } from "../../plan/condition";
import { orNever } from "../../plan/expressions";
import type { WriteScope } from "../scope";

/** `access.rows`, but no rows at all where that would refuse. */
export function rowsOrNone({ access }: WriteScope, entity: Entity, action: Action): Condition {
  return orNever(() => access.rows(entity, action));
}

/** A junction's rows follow the row that they are written through, and also any rules that the junction has itself. */
export function isRuledJunction(junction: Entity): boolean {
  return !junction.internal && junction.allow.length > 0;
}

export function visiblePairs(scope: WriteScope, junction: Entity): Condition {
  return isRuledJunction(junction) ? rowsOrNone(scope, junction, "READ") : ALWAYS;
}
