import type { Action, AllowRule, Entity, Member } from "../model/model";
import { ALWAYS, type Condition } from "./condition";

/** The rules as they apply to one viewer. With rules off, and for the operator, every answer is `ALWAYS`. */
export interface Access {
  /** False with rules off, for the operator and for `ctx.system`. */
  readonly restricted: boolean;
  /**
   * The rows that the viewer may do `action` on, `@require` included. Throws `FORBIDDEN`, or `UNAUTHENTICATED`,
   * when no rule at all is theirs.
   */
  rows(entity: Entity, action: Action): Condition;
  /** The rows on which the member's own rules allow `action`; `ALWAYS` if it has none. Throws like `rows`. */
  member(member: Member, action: Action): Condition;
  /** The same for a field that the user declares, on `entity` or on none. It needs one of `rules`. */
  custom(subject: string, rules: readonly AllowRule[], entity?: Entity): Condition;
}

export const OPEN: Access = { restricted: false, rows: () => ALWAYS, member: () => ALWAYS, custom: () => ALWAYS };
