import { type DocumentNode, type ExecutionResult, getOperationAST, type OperationDefinitionNode } from "graphql";
import { randomUUID } from "node:crypto";
import { defined } from "../common/errors";
import { parseJson } from "../common/json";
import { DEFAULT_LIMITS, type Limits } from "../common/limits";
import type { Viewer } from "../common/viewer";
import { isContention } from "../database/failures";
import { coerceVariables } from "../scalars/operations";
import { Call, type Caller } from "./call";
import { createContext } from "./create-context";
import type { Engine, OperationRequest, OperationResult } from "./engine";
import { causeOf, explain, forClient } from "./errors";
import { withInputPath } from "./input-paths";
import { Operation } from "./operation";
import { PlanCache } from "./plan-cache";
import { createReplay } from "./replay";
import { attachResolvers } from "./resolvers";
import { prepare } from "./run-operation";
import type { Runtime } from "./runtime";
import { writeScope } from "./write-scope";

const NO_LIMITS = Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((limit) => [limit, Infinity])) as Record<
  keyof Limits,
  number
>;

/** How often a request is run that keeps meeting deadlocks. Each of those lets another request through. */
const MAX_TRIES = 10;

type Variables = Readonly<Record<string, unknown>>;

export function createEngine(runtime: Runtime): Engine {
  const { schema } = runtime;
  const plans = new PlanCache();
  const coerce = (node: OperationDefinitionNode, variables: Variables = {}) =>
    coerceVariables(schema, node.variableDefinitions ?? [], variables);

  async function runCoerced(
    request: OperationRequest,
    variables: Variables,
    tries = 1,
    deadline?: number,
  ): Promise<OperationResult> {
    const call = new Call(runtime, request, runtime.limits, deadline);
    let timer: NodeJS.Timeout | undefined;
    const failed = async (failures: readonly unknown[]): Promise<OperationResult> => {
      if (call.mode) await call.session.rollback();
      // Nothing of it is left, and unless the user's code has run, nobody can tell that it was tried.
      const retries = call.mode === "write" && !call.tracker.ranUserCode && tries < MAX_TRIES && !call.isLate;
      if (retries && isContention(causeOf(failures[0])))
        return runCoerced(request, variables, tries + 1, call.deadline);
      return { kind: "executed", result: { errors: forClient(call, failures), data: null } };
    };
    try {
      const prepared = prepare(
        new Operation(call, request.transient ? undefined : plans, request.document, request.operation, variables),
        request.splice,
        request.context,
      );
      call.begin(prepared.mode);
      const result = await new Promise<string | ExecutionResult>((resolve, reject) => {
        // The user's code may never return, so a cancellation does not wait for it.
        const cancel = (reason: Error) => {
          call.session.cancel(reason);
          reject(reason);
        };
        timer = setTimeout(() => cancel(call.exceeded("timeoutMs")), call.deadline - Date.now());
        request.onStart?.(cancel);
        prepared.run().then(resolve, reject);
      });
      clearTimeout(timer);
      if (typeof result === "string" || !result.errors) {
        await call.commit();
        return typeof result === "string" ? { kind: "spliced", data: result } : { kind: "executed", result };
      }
      if (prepared.mode === "write") return await failed(result.errors);
      await call.session.rollback();
      return { kind: "executed", result: { ...result, errors: forClient(call, result.errors) } };
    } catch (error) {
      clearTimeout(timer);
      return failed([error]);
    }
  }

  /** A transaction for a command, which no limit holds. */
  async function within<T>(caller: Caller, mode: "snapshot" | "write", work: (call: Call) => Promise<T>): Promise<T> {
    const call = new Call(runtime, caller, NO_LIMITS);
    call.begin(mode);
    try {
      return await work(call);
    } catch (error) {
      throw explain(call, error) ?? error;
    } finally {
      await call.session.rollback();
    }
  }

  async function runWithin(call: Call, document: DocumentNode, variables?: Variables): Promise<ExecutionResult> {
    const node = defined(getOperationAST(document), "one operation");
    const { errors, coerced } = coerce(node, variables);
    if (errors) return { errors };
    const result = await prepare(new Operation(call, plans, document, node, coerced), true).run();
    if (typeof result === "string") return { data: parseJson(result) as Record<string, unknown> };
    return result.errors ? { ...result, errors: forClient(call, result.errors) } : result;
  }

  attachResolvers(
    runtime,
    createReplay(async (document, operation, variables, given) => {
      const context: { viewer?: Viewer } = typeof given === "object" ? { ...given } : {};
      const request = {
        document,
        operation,
        context,
        viewer: context.viewer ?? null,
        requestId: randomUUID(),
        splice: false,
      };
      const outcome = await runCoerced(request, variables);
      return outcome.kind === "executed" ? outcome.result : {};
    }),
  );

  return {
    schema,
    async run(request) {
      const { errors, coerced } = coerce(request.operation, request.variables);
      if (!errors) return runCoerced(request, coerced);
      return { kind: "executed", result: { errors: errors.map((error) => withInputPath(request.document, error)) } };
    },
    read: (caller, work) =>
      within({ requestId: randomUUID(), ...caller }, "snapshot", (call) =>
        work((document, variables) => runWithin(call, document, variables)),
      ),
    write: ({ dryRun, ...caller }, work) =>
      within({ requestId: randomUUID(), ...caller }, "write", async (call) => {
        const context = createContext(call);
        const result = await work(
          writeScope(call, () => context, "client"),
          call.session,
        );
        await call.tracker.settled();
        if (!dryRun) await call.commit();
        return result;
      }),
  };
}
