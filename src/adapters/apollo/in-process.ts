import { randomUUID } from "node:crypto";
import type { DocumentNode, FormattedExecutionResult } from "graphql";
import { type GivenViewer, viewerFrom } from "../../core/common/viewer";
import type { Apollo } from "./apollo";
import { Call, contextOf } from "./call";

export interface ExecuteRequest {
  readonly query: string | DocumentNode;
  readonly variables?: Readonly<Record<string, unknown>>;
  readonly operationName?: string;
  /** Whom the access rules apply to. Without one the request is anonymous. */
  readonly viewer?: GivenViewer | null;
  /** Added to `ctx`, in place of the `context` setting's result. */
  readonly context?: object;
}

/** Runs an operation as a request would: through the limits, the plugins and the rules. */
export async function executeInProcess(
  apollo: Apollo,
  { query, variables, operationName, viewer, context }: ExecuteRequest,
  operator = false,
): Promise<FormattedExecutionResult> {
  const call = new Call(randomUUID(), false);
  call.operator = operator;
  if (viewer) call.viewer = viewerFrom(viewer);
  const contextValue = contextOf(call, context);
  const { body } = await apollo.executeOperation({ query, variables, operationName }, { contextValue });
  if (body.kind !== "single") throw new Error("A plugin answered in parts, which Espalier cannot return.");
  const { errors, ...rest } = body.singleResult;
  return errors ? { errors, ...rest } : rest;
}
