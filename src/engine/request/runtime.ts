import type { GraphQLSchema } from "graphql";
import type { Limits } from "../../core/common/limits";
import type { EntityClasses } from "./entity-classes";
import type { SchemaExtension } from "../../core/model/extension";
import type { Model } from "../../core/model/model";
import type { CursorCipher } from "../plan/cursor-cipher";
import type { RuleCache } from "../plan/rule-cache";
import type { ValueForms } from "../../core/values/form";
import type { EntityHooks } from "../write/scope";
import type { RequestContext } from "./context";
import type { Database, Session, Store } from "../database";
import type { WriteTracker } from "../write/tracker";

/** What all requests of an engine share. */
export interface Runtime {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly schema: GraphQLSchema;
  readonly extensions: readonly SchemaExtension[];
  readonly hooks: ReadonlyMap<string, readonly EntityHooks[]>;
  readonly classes: EntityClasses;
  readonly database: Database;
  readonly store: Store;
  readonly rules: RuleCache;
  /** Makes `ctx.manager` for a request. `onWrite` is called after each statement that may have written. */
  readonly openManager: (session: Session, request: { tracker: WriteTracker; onWrite(): void }) => unknown;
  readonly limits: Limits;
  readonly rulesOn: boolean;
  /** Undefined where the server has no secret. */
  readonly cursorCipher?: CursorCipher;
  readonly signToken: RequestContext["signToken"];
  /** For errors that no client is meant to see. */
  readonly onInternalError: (error: unknown, requestId: string) => void;
  /** Shows their messages to clients all the same, as `dev` does. */
  readonly exposeInternalErrors: boolean;
}
