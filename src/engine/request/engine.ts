import type { DocumentNode, ExecutionResult, GraphQLSchema, OperationDefinitionNode } from "graphql";
import type { WriteScope } from "../write/scope";
import type { Caller } from "./request-state";
import type { Entity } from "../../core/model/model";

/** Runs operations, each on one connection, and a mutation in one transaction. */
export interface Engine {
  readonly schema: GraphQLSchema;
  /** Never rejects. Errors carry their code; one that was not meant for clients is `INTERNAL_SERVER_ERROR`. */
  run(request: OperationRequest): Promise<OperationResult>;
  /** Runs any number of queries on one snapshot, without limits. */
  read<T>(caller: Commander, work: (run: RunQuery) => Promise<T>): Promise<T>;
  /** Runs `work` in one transaction, without limits. A dry run is rolled back. */
  write<T>(
    caller: Commander & { readonly dryRun?: boolean },
    work: (scope: WriteScope, refreshStatistics: (entity: Entity) => Promise<void>) => Promise<T>,
  ): Promise<T>;
}

type Commander = Pick<Caller, "viewer" | "operator">;

/** `document` is valid, and has one operation. */
export type RunQuery = (
  document: DocumentNode,
  variables?: Readonly<Record<string, unknown>>,
) => Promise<ExecutionResult>;

export interface OperationRequest extends Caller {
  /** Validated already. Plans are cached by the identity of `operation`. */
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  /** Not yet coerced; numbers that a double cannot hold are lossless numbers. */
  readonly variables?: Readonly<Record<string, unknown>>;
  /** Becomes the resolvers' `ctx`, once Espalier's own members are added to it. */
  readonly context?: object;
  /** The document is not kept, so neither are its plans. */
  readonly transient?: boolean;
  /** Allows a `spliced` result. */
  readonly splice: boolean;
  /** Given a function that cancels the request's database work, for when the client leaves. */
  readonly onStart?: (cancel: (reason: Error) => void) => void;
}

export type OperationResult =
  /** The JSON text of `data`, as PostgreSQL built it; there were no errors. */
  | { readonly kind: "spliced"; readonly data: string }
  /** Numbers inside `JSON` values may be lossless numbers. */
  | { readonly kind: "executed"; readonly result: ExecutionResult };
