// What a read asks of a database. The planner describes it as a plan, and a Reader gives the response's JSON text.

import type { Limits } from "../../core/common/limits";
import type { Entity } from "../../core/model/model";
import type { Session } from "../database";
import type { Bindings } from "../plan/inputs";
import type { ReadPlan, Stage } from "../plan/outputs";

/** The texts of a key's values. */
export type KeyTexts = readonly (string | null)[];

/** The limits at which a Reader must stop, before it holds more than the response may. */
export type ReadLimits = Pick<Limits, "rows" | "responseBytes">;

export interface Reader<S extends Session = Session> {
  /** Turns a plan into statements, and keeps them for as long as the plan lives. */
  compile(plan: ReadPlan, limits: ReadLimits): Compiled;
  /** Gives the JSON text of a plan's output, with the markers of `marks.ts` where JavaScript has work left. */
  read(session: S, plan: ReadPlan, bindings: Bindings, limits: ReadLimits): Promise<string>;
  /** Gives each step of the walks from the nodes in the bindings' keys, once. Siblings come in their order. */
  edges(session: S, stage: Stage, bindings: Bindings): Promise<Edge[]>;
  /** Gives the audit records of some rows, oldest first, and at most one more than `limits.rows`. */
  history(session: S, entity: Entity, keys: readonly KeyTexts[], limits: ReadLimits): Promise<StoredAuditRecord[]>;
}

export interface Compiled {
  /** About how many characters the statements take, for the bound on the plan cache. */
  readonly size: number;
  /** Whether `read` sends one statement, which sees one snapshot without a transaction. */
  readonly singleStatement: boolean;
}

/** A step through a tree. A node is the JSON of its key's texts. */
export interface Edge {
  readonly from: string;
  readonly to: string;
  /** Whether the node that it leads to passes the stage's filter. */
  readonly wanted: boolean;
}

export interface StoredAuditRecord {
  /** The index of its row's key, among those asked for. */
  readonly keyIndex: number;
  /** The version of the record's format. */
  readonly format: string | null;
  readonly at: unknown;
  readonly action: string;
  readonly actor: string | null;
  readonly requestId: string | null;
  /** JSON objects of the columns' texts. */
  readonly before: string | null;
  readonly after: string | null;
}
