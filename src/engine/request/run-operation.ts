import { type ExecutionResult, OperationTypeNode } from "graphql";
import { badInput } from "../../core/common/errors";
import { planQuery } from "../plan/selection";
import { createContext } from "./create-context";
import { runDirectly } from "./direct-mutations";
import { executable, spliced } from "../read/endings";
import { bindContext, executeOperation } from "./execution";
import { fillIn } from "../read/fill-in";
import type { Operation } from "./operation";
import { type Answer, Planned } from "../read/planned";
import { readText } from "../read/read";
import type { SessionOptions } from "../database";

/** An operation that is planned, but has not touched the database. */
export interface Prepared {
  /** The transaction that it needs. */
  readonly mode: SessionOptions["mode"];
  /** The JSON of `data` where that could be spliced. Its errors are not yet fit for clients. */
  run(): Promise<string | ExecutionResult>;
}

export function prepare(operation: Operation, maySplice: boolean, givenContext?: object): Prepared {
  const { request, node, bindings } = operation;
  let made: object | undefined;
  const context = () => (made ??= bindContext(operation, createContext(request, givenContext)));
  const execute = (root?: Planned) => executeOperation(operation, context(), root);
  if (!request.runtime.schema.getRootType(node.operation))
    throw badInput(`This API has no ${node.operation}s. Send a query.`);
  if (node.operation !== OperationTypeNode.QUERY) {
    const mutate = async () => {
      const outcome =
        maySplice && node.operation === OperationTypeNode.MUTATION ? await runDirectly(operation, context) : undefined;
      return typeof outcome === "string" ? outcome : execute(outcome);
    };
    return { mode: "write", run: () => mutate().finally(() => request.tracker.settled()) };
  }

  const { plan, executes, resolved, singleStatement } = operation.plan([], "query", (planner) => ({
    output: planQuery(planner, node.selectionSet),
  }));
  const finish = (text: string, answers?: readonly Answer[]) =>
    execute(executable(request, plan.output, text, answers) as Planned);
  return {
    mode: singleStatement && !executes && resolved.length === 0 && plan.stages.length === 0 ? "single" : "snapshot",
    async run() {
      if (plan.output.kind === "object" && plan.output.entries.length === 0) return execute(new Planned({}));
      const text = await readText(request, plan, bindings);
      const data = maySplice && !executes ? spliced(text) : undefined;
      if (data === undefined) return finish(text);
      if (resolved.length === 0) return data;
      const filled = await fillIn(operation, resolved, data, context());
      return typeof filled === "string" ? filled : finish(text, filled);
    },
  };
}
