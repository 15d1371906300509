import type { DocumentNode, ExecutionResult, GraphQLSchema, OperationDefinitionNode } from "graphql";
import type { Viewer } from "../common/viewer";

/** Runs operations, each on one connection, and a mutation in one transaction. */
export interface Engine {
  readonly schema: GraphQLSchema;
  /** Never rejects. Errors carry their code; one that was not meant for clients is `INTERNAL_SERVER_ERROR`. */
  run(request: OperationRequest): Promise<OperationResult>;
}

export interface OperationRequest {
  /** Validated already. Plans are cached by the identity of `operation`. */
  readonly document: DocumentNode;
  readonly operation: OperationDefinitionNode;
  /** Not yet coerced; numbers that a double cannot hold are lossless numbers. */
  readonly variables?: Readonly<Record<string, unknown>>;
  readonly viewer: Viewer | null;
  /** Acts past the access rules. */
  readonly operator?: boolean;
  readonly requestId: string;
  /** Keeps a query away from the replicas. */
  readonly primary?: boolean;
  /** Becomes the resolvers' `ctx`, once Espalier's own members are added to it. */
  readonly context?: object;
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
