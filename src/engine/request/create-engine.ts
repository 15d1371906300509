import { type DocumentNode, type ExecutionResult, getOperationAST, type OperationDefinitionNode } from "graphql";
import { randomUUID } from "node:crypto";
import { defined } from "../../core/common/errors";
import { NO_LIMITS, type Limits } from "../../core/common/limits";
import { errorTypeOf, inTrace, startTrace } from "../../core/common/tracing";
import { getOrCreate } from "../../core/common/util";
import type { Viewer } from "../../core/common/viewer";
import { coerceVariables } from "../../core/scalars/variables";
import type { ReadLimits } from "../read/reader";
import { idempotentMutation } from "../idempotency/idempotency";
import { CachedPlanFailure, WritePlanCache } from "../write/cache/plan-cache";
import { SAVEPOINT } from "../write/writer";
import { RequestState, type Caller } from "./request-state";
import { createContext } from "./create-context";
import type { Engine, OperationRequest, OperationResult } from "./engine";
import { causeOf, toCodedError, clientErrors } from "./errors";
import { withInputPath } from "./input-paths";
import { Operation } from "./operation";
import { PlanCache } from "./plan-cache";
import { createReplay } from "./replay";
import { attachResolvers } from "./resolvers";
import { prepareOperation } from "./run-operation";
import type { Runtime } from "./runtime";
import { describeOperation, noteRetry } from "./tracing";
import { writeScope } from "./write-scope";

/** A plan's statement is cached for one object of limits, so the same one has to be given each time. */
const queryLimits = new WeakMap<ReadLimits, Limits>();
const completeLimits = (limits: ReadLimits): Limits => ({ ...NO_LIMITS, ...limits });

/** The most times that a request runs if it keeps deadlocking. Each deadlock lets another request succeed. */
const MAX_TRIES = 10;

type Variables = Readonly<Record<string, unknown>>;

export function createEngine(runtime: Runtime): Engine {
  const { schema } = runtime;
  const plans = new PlanCache();
  const writePlans = new WritePlanCache();
  const coerce = (node: OperationDefinitionNode, variables: Variables = {}) =>
    coerceVariables(schema, node.variableDefinitions ?? [], variables);

  async function runCoerced(
    given: OperationRequest,
    variables: Variables,
    tries = 1,
    deadline = given.deadline,
  ): Promise<OperationResult> {
    const request = new RequestState(runtime, given, runtime.limits, deadline);
    if (tries === 1) request.writePlans = writePlans;
    else noteRetry(tries - 1);
    let timer: NodeJS.Timeout | undefined;
    const failed = async (failures: readonly unknown[]): Promise<OperationResult> => {
      // A cancelled request can no longer commit, so its answer need not wait for the database to stop.
      if (request.cancelReason && failures[0] === request.cancelReason)
        return { kind: "executed", result: { errors: clientErrors(request, failures), data: null } };
      if (request.mode) await request.session.rollback();
      request.memory.giveBack();
      // The request is rolled back, so unless the user's code has run, a retry repeats no side effect.
      const retries = request.mode === "write" && !request.tracker.ranUserCode && tries < MAX_TRIES && !request.isLate;
      const cause = causeOf(failures[0]);
      if (cause instanceof CachedPlanFailure || (retries && runtime.store.classify(cause)?.kind === "contention"))
        return runCoerced(given, variables, tries + 1, request.deadline);
      return { kind: "executed", result: { errors: clientErrors(request, failures), data: null } };
    };
    try {
      const prepared = prepareOperation(
        new Operation(request, given.transient ? undefined : plans, given.document, given.operation, variables),
        given.allowRaw,
        given.context,
        given.subscription,
      );
      const idempotent = idempotentMutation(request, given);
      request.begin(prepared.mode, idempotent !== undefined);
      const result = await new Promise<string | ExecutionResult>((resolve, reject) => {
        // The user's code may never return, so a cancellation does not wait for it.
        const cancel = (cause: Error) => {
          const reason = idempotent?.explain(cause) ?? cause;
          request.cancel(reason);
          reject(reason);
        };
        if (given.deadline === undefined)
          timer = setTimeout(() => cancel(request.exceeded("timeoutMs")), request.deadline - Date.now());
        given.onStart?.(cancel);
        (idempotent ? idempotent.run(prepared) : prepared.run()).then(resolve, reject);
      });
      clearTimeout(timer);
      // The user's code may have caught the error of a row that did not fit in memory.
      if (request.cancelReason) throw request.cancelReason;
      if (typeof result === "string") request.memory.cover(result.length);
      if (typeof result === "string" || !result.errors) {
        await (idempotent ?? request).commit();
        return typeof result === "string" ? { kind: "raw", data: result } : { kind: "executed", result };
      }
      if (prepared.mode === "write") return await failed(result.errors);
      await request.session.rollback();
      return { kind: "executed", result: { ...result, errors: clientErrors(request, result.errors) } };
    } catch (error) {
      clearTimeout(timer);
      return failed([error]);
    }
  }

  /** Runs a command's work in one transaction, without limits. */
  async function within<T>(
    caller: Caller,
    mode: "snapshot" | "write",
    work: (request: RequestState) => Promise<T>,
  ): Promise<T> {
    const request = new RequestState(runtime, caller, NO_LIMITS);
    request.begin(mode);
    try {
      return await work(request);
    } catch (error) {
      throw toCodedError(request, error) ?? error;
    } finally {
      await request.session.rollback();
    }
  }

  async function runWithin(
    request: RequestState,
    document: DocumentNode,
    variables?: Variables,
  ): Promise<OperationResult> {
    const node = defined(getOperationAST(document), "one operation");
    const { errors, coerced } = coerce(node, variables);
    if (errors) return { kind: "executed", result: { errors } };
    const result = await prepareOperation(new Operation(request, plans, document, node, coerced), true).run();
    if (typeof result === "string") return { kind: "raw", data: result };
    return {
      kind: "executed",
      result: result.errors ? { ...result, errors: clientErrors(request, result.errors) } : result,
    };
  }

  /** Returning to the savepoint clears a failure, and resets what the database has counted against the limits. */
  async function runLimited(
    request: RequestState,
    limits: Limits,
    document: DocumentNode,
    variables?: Variables,
  ): Promise<OperationResult> {
    const recoverable = { ...limits, keepConnection: true };
    const result = await runWithin(request.withLimits(recoverable), document, variables).catch((error: unknown) => {
      if (toCodedError(request, error)?.code !== "LIMIT_EXCEEDED") throw error;
      return { kind: "executed", result: { errors: clientErrors(request, [error]) } } as const;
    });
    await runtime.store.writer(request.session).rollBackToSavepoint();
    return result;
  }

  attachResolvers(
    runtime,
    createReplay(async (document, operation, variables, outer) => {
      const context: { viewer?: Viewer } = typeof outer === "object" ? { ...outer } : {};
      const given = {
        document,
        operation,
        context,
        viewer: context.viewer ?? null,
        requestId: randomUUID(),
        allowRaw: false,
      };
      const trace = startTrace(given.requestId);
      const outcome = await inTrace(trace, () => {
        describeOperation(schema, document, operation);
        return runCoerced(given, variables);
      });
      const result = outcome.kind === "executed" ? outcome.result : {};
      trace?.end(result.errors && errorTypeOf(result.errors[0]));
      return result;
    }),
  );

  return {
    schema,
    caches: { readPlans: plans, writePlans },
    async run(given) {
      describeOperation(schema, given.document, given.operation);
      const { errors, coerced } = coerce(given.operation, given.variables);
      if (!errors) return runCoerced(given, coerced);
      return { kind: "executed", result: { errors: errors.map((error) => withInputPath(given.document, error)) } };
    },
    read: (caller, work) =>
      within({ requestId: randomUUID(), ...caller }, "snapshot", async (request) => {
        await runtime.store.writer(request.session).run([SAVEPOINT]);
        return work((document, variables, limits) =>
          limits
            ? runLimited(request, getOrCreate(queryLimits, limits, completeLimits), document, variables)
            : runWithin(request, document, variables),
        );
      }),
    write: ({ dryRun, ...caller }, work) =>
      within({ requestId: randomUUID(), ...caller }, "write", async (request) => {
        const context = createContext(request);
        const result = await work(
          writeScope(request, () => context, "client"),
          (entity) => runtime.store.refreshStatistics(request.session, entity),
        );
        await request.tracker.settled();
        if (!dryRun) await request.commit();
        return result;
      }),
  };
}
