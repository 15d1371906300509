// The engine runs one operation on one connection: it plans it, begins the transaction, runs it, and commits.

import type { DocumentNode, ExecutionResult, GraphQLSchema, OperationDefinitionNode } from "graphql";
import type { CacheStats } from "../../core/common/cache-stats";
import type { ReadLimits } from "../read/reader";
import type { SubscriptionStep } from "../subscriptions/step";
import type { WriteScope } from "../write/scope";
import type { Caller } from "./request-state";
import type { Entity } from "../../core/model/model";

/** Runs operations, each on one connection, and a mutation in one transaction. */
export interface Engine {
  readonly schema: GraphQLSchema;
  readonly caches: { readonly readPlans: CacheStats; readonly writePlans: CacheStats };
  /** Never rejects. Errors carry their code; one that was not meant for clients is `INTERNAL_SERVER_ERROR`. */
  run(request: OperationRequest): Promise<OperationResult>;
  /** Runs any number of queries on one snapshot, without limits. */
  read<T>(caller: CommandCaller, work: (run: RunQuery) => Promise<T>): Promise<T>;
  /** Runs `work` in one transaction, without limits. A dry run is rolled back. */
  write<T>(
    caller: CommandCaller & { readonly dryRun?: boolean },
    work: (scope: WriteScope, refreshStatistics: (entity: Entity) => Promise<void>) => Promise<T>,
  ): Promise<T>;
}

type CommandCaller = Pick<Caller, "viewer" | "operator">;

/** `document` is valid, and has one operation. */
export type RunQuery = (
  document: DocumentNode,
  variables?: Readonly<Record<string, unknown>>,
  /** Past these the query gets `LIMIT_EXCEEDED`, and later queries still run on the same snapshot. */
  limits?: ReadLimits,
) => Promise<OperationResult>;

export interface OperationRequest extends Caller {
  /** The document is already validated. Plans are cached by the identity of `operation`. */
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  /** The variables are not yet coerced. Numbers that a double cannot hold are lossless numbers. */
  readonly variables?: Readonly<Record<string, unknown>>;
  /** Becomes the resolvers' `ctx`, once Espalier's own members are added to it. */
  readonly context?: object;
  /** The document is not kept, so neither are its plans. */
  readonly transient?: boolean;
  /** It runs in place of the operation, which is a subscription. */
  readonly subscription?: SubscriptionStep;
  /** Allows a `raw` result. */
  readonly allowRaw: boolean;
  /** The time at which the caller will cancel the request. Without it, the engine keeps `timeoutMs` itself. */
  readonly deadline?: number;
  /** The `Idempotency-Key` header, not yet checked. `onReplay` is called if the result is a stored one. */
  readonly idempotency?: { readonly key: string; readonly onReplay: () => void };
  /** Receives a function that cancels the request's database work, for when the client disconnects. */
  readonly onStart?: (cancel: (reason: Error) => void) => void;
}

export type OperationResult =
  /** The JSON text of `data`, as the Reader gave it; there were no errors. */
  | { readonly kind: "raw"; readonly data: string }
  /** Numbers inside `JSON` values may be lossless numbers. */
  | { readonly kind: "executed"; readonly result: ExecutionResult };
