import type { DatabaseTypes } from "../database-types";
import type { Declarations } from "../declarations";
import type { Model } from "../model";
import type { Report } from "../report";
import type { Draft } from "../steps/draft";

export interface RuleContext {
  readonly types: DatabaseTypes;
  /** Lacks whatever an earlier step reported and could not build. */
  readonly model: Model;
  readonly declarations: Declarations;
  readonly drafts: readonly Draft[];
  readonly report: Report;
}

/** Checks one concern of the built model, and changes nothing. */
export type Rule = (context: RuleContext) => void;
