import { type ExecutionResult, OperationTypeNode } from "graphql";
import { badInput } from "../common/errors";
import type { SessionOptions } from "../database/database";
import { writesSettled } from "../database/unawaited";
import { planQuery } from "../plan/selection";
import { createContext } from "./create-context";
import { executable, spliced } from "./endings";
import { executeOperation } from "./execution";
import type { Operation } from "./operation";
import { Planned } from "./planned";
import { readText } from "./read";

/** An operation that is planned, but has not touched the database. */
export interface Prepared {
  /** The transaction that it needs. */
  readonly mode: SessionOptions["mode"];
  /** The JSON of `data` where that could be spliced. Its errors are not yet fit for clients. */
  run(): Promise<string | ExecutionResult>;
}

export function prepare(operation: Operation, maySplice: boolean, givenContext?: object): Prepared {
  const { call, node, bindings } = operation;
  const execute = (root?: Planned) => executeOperation(operation, createContext(call, givenContext), root);
  if (!call.runtime.schema.getRootType(node.operation))
    throw badInput(`This API has no ${node.operation}s. Send a query.`);
  if (node.operation !== OperationTypeNode.QUERY)
    return { mode: "write", run: () => execute().finally(() => writesSettled(call.session)) };

  const { plan, executes } = operation.plan([], "query", (planner) => ({
    output: planQuery(planner, node.selectionSet),
  }));
  return {
    // One statement sees one snapshot by itself.
    mode: executes || plan.stages.length > 0 ? "snapshot" : "single",
    async run() {
      if (plan.output.kind === "object" && plan.output.entries.length === 0) return execute(new Planned({}));
      const text = await readText(call, plan, bindings);
      const data = maySplice && !executes ? spliced(text) : undefined;
      return data ?? execute(executable(call.runtime.forms, plan.output, text) as Planned);
    },
  };
}
