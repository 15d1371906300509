import { type ExecutionResult, OperationTypeNode } from "graphql";
import { badInput } from "../common/errors";
import type { SessionOptions } from "../database/database";
import { planQuery } from "../plan/selection";
import { createContext } from "./create-context";
import { runDirectly } from "./direct-mutations";
import { executable, spliced } from "./endings";
import { bindContext, executeOperation } from "./execution";
import { fillIn } from "./fill-in";
import type { Operation } from "./operation";
import { type Answer, Planned } from "./planned";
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
  let made: object | undefined;
  const context = () => (made ??= bindContext(operation, createContext(call, givenContext)));
  const execute = (root?: Planned) => executeOperation(operation, context(), root);
  if (!call.runtime.schema.getRootType(node.operation))
    throw badInput(`This API has no ${node.operation}s. Send a query.`);
  if (node.operation !== OperationTypeNode.QUERY) {
    const mutate = async () => {
      const outcome =
        maySplice && node.operation === OperationTypeNode.MUTATION ? await runDirectly(operation, context) : undefined;
      return typeof outcome === "string" ? outcome : execute(outcome);
    };
    return { mode: "write", run: () => mutate().finally(() => call.tracker.settled()) };
  }

  const { plan, executes, resolved } = operation.plan([], "query", (planner) => ({
    output: planQuery(planner, node.selectionSet),
  }));
  const finish = (text: string, answers?: readonly Answer[]) =>
    execute(executable(call, plan.output, text, answers) as Planned);
  return {
    // One statement sees one snapshot by itself.
    mode: executes || resolved.length > 0 || plan.stages.length > 0 ? "snapshot" : "single",
    async run() {
      if (plan.output.kind === "object" && plan.output.entries.length === 0) return execute(new Planned({}));
      const text = await readText(call, plan, bindings);
      const data = maySplice && !executes ? spliced(text) : undefined;
      if (data === undefined) return finish(text);
      if (resolved.length === 0) return data;
      const filled = await fillIn(operation, resolved, data, context());
      return typeof filled === "string" ? filled : finish(text, filled);
    },
  };
}
