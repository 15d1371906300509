import { EspalierError } from "../../common/errors";
import type { Action, Entity } from "../../model/model";
import { ALWAYS, NEVER, type Condition } from "../../plan/condition";
import type { WriteScope } from "../scope";

/** `access.rows`, but no rows at all where that would refuse. */
export function rowsOrNone({ access }: WriteScope, entity: Entity, action: Action): Condition {
  try {
    return access.rows(entity, action);
  } catch (error) {
    if (error instanceof EspalierError && ["FORBIDDEN", "UNAUTHENTICATED"].includes(error.code)) return NEVER;
    throw error;
  }
}

/** A junction's rows follow the row that they are written through, and also any rules that the junction has itself. */
export function isRuledJunction(junction: Entity): boolean {
  return !junction.internal && junction.allow.length > 0;
}

export function visiblePairs(scope: WriteScope, junction: Entity): Condition {
  return isRuledJunction(junction) ? rowsOrNone(scope, junction, "READ") : ALWAYS;
}
