import type { Action, AllowRule, Entity, Member } from "../../core/model/model";
import { ALWAYS, type Condition } from "./condition";

/** One way to be allowed an update. Both conditions must hold for the same `UpdateRule`. */
export interface UpdateRule {
  readonly before: Condition;
  readonly after: Condition;
}

/** The rules as they apply to one viewer. With rules off, and for the operator, every answer is `ALWAYS`. */
export interface Access {
  /** False with rules off, for the operator and for `ctx.system`. */
  readonly restricted: boolean;
  /**
   * The rows that the viewer may do `action` on, `@require` included. Throws `FORBIDDEN`, or `UNAUTHENTICATED`,
   * when no rule at all is theirs. `HISTORY` includes `READ`. For `UPDATE` it is the rows as they are before the write.
   */
  rows(entity: Entity, action: Action): Condition;
  /** The rows on which the member's own rules allow `action`; `ALWAYS` if it has none. Throws like `rows`. */
  member(member: Member, action: Action): Condition;
  /** The ways in which the viewer may update a row, or a member of it. One is enough. Throws like `rows`. */
  updateRules(subject: Entity | Member): readonly UpdateRule[];
  /** The same as `member` for a field that the user declares, on `entity` or on none. It needs one of `rules`. */
  custom(subject: string, rules: readonly AllowRule[], entity?: Entity): Condition;
}

const ANY_UPDATE: readonly UpdateRule[] = [{ before: ALWAYS, after: ALWAYS }];

export const OPEN: Access = {
  restricted: false,
  rows: () => ALWAYS,
  member: () => ALWAYS,
  updateRules: () => ANY_UPDATE,
  custom: () => ALWAYS,
};
