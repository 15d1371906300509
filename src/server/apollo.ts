import { ApolloServer, type ApolloServerOptions, type ApolloServerPlugin } from "@apollo/server";
import { GraphQLError, printSchema, type ExecutionResult, type FormattedExecutionResult } from "graphql";
import { messageOf } from "../common/errors";
import { stringifyJson } from "../common/json";
import type { Limits } from "../common/limits";
import type { Engine } from "../execute/engine";
import { exactFloatsRule } from "../scalars/operations";
import { CALL, type CallContext } from "./call";
import { defaultPlugins } from "./default-plugins";
import { documentsPlugin, persistedQueryCache } from "./documents";
import type { Log } from "./log";
import { forClient } from "./refusals";

export type Apollo = ApolloServer<CallContext>;

export interface ApolloOptions {
  readonly engine: Engine;
  readonly limits: Limits;
  /** Introspection and Sandbox. */
  readonly explorer: boolean;
  readonly plugins: readonly ApolloServerPlugin<CallContext>[];
  readonly log: Log;
}

export async function startApollo({ engine, limits, explorer, plugins, log }: ApolloOptions): Promise<Apollo> {
  const mayReadResults = plugins.some((plugin) => plugin.requestDidStart !== undefined);
  const apollo = new ApolloServer<CallContext>({
    gateway: asGateway(engine, !mayReadResults),
    plugins: [documentsPlugin(limits), ...plugins, ...defaultPlugins(plugins, explorer)],
    documentStore: null,
    persistedQueries: { cache: persistedQueryCache() },
    validationRules: [exactFloatsRule],
    validationOptions: { maxErrors: 20 },
    introspection: explorer,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    stringifyResult,
    logger: {
      debug: () => undefined,
      info: (message) => log.info(messageOf(message)),
      warn: (message) => log.warn(messageOf(message)),
      error: (error) => log.error(error),
    },
  });
  await apollo.start();
  return apollo;
}

/** `data` as PostgreSQL built it. */
class SplicedData {
  [key: string]: unknown;
  constructor(readonly json: string) {}
}

function stringifyResult(result: FormattedExecutionResult): string {
  return result.data instanceof SplicedData ? `{"data":${result.data.json}}` : stringifyJson(result);
}

type Gateway = NonNullable<ApolloServerOptions<CallContext>["gateway"]>;
type Executor = NonNullable<Awaited<ReturnType<Gateway["load"]>>["executor"]>;

/** A gateway is Apollo's one way to replace execution under which plugins still meet every hook. */
function asGateway(engine: Engine, splice: boolean): Gateway {
  const executor: Executor = async ({ document, operation, request, context }): Promise<ExecutionResult> => {
    // Apollo's type has it that there always is one.
    if (!(operation as unknown)) return { errors: [noOperation(request.operationName)] };
    const call = (context as CallContext)[CALL];
    if (call.stopped) return { errors: [forClient(call.stopped)] };

    const { viewer, operator, requestId, primary, onStart } = call;
    const { variables } = request;
    const outcome = await engine.run({
      document,
      operation,
      variables,
      viewer,
      operator,
      requestId,
      primary,
      context,
      splice: splice && call.overHttp,
      onStart,
    });
    return outcome.kind === "spliced" ? { data: new SplicedData(outcome.data) } : outcome.result;
  };

  return {
    onSchemaLoadOrUpdate(announce) {
      announce({
        apiSchema: engine.schema,
        get coreSupergraphSdl() {
          return printSchema(engine.schema);
        },
      });
      return () => undefined;
    },
    load: () => Promise.resolve({ executor }),
    stop: () => Promise.resolve(),
  };
}

function noOperation(name: string | undefined): GraphQLError {
  return new GraphQLError(
    name === undefined
      ? "The document has several operations. Choose one with operationName."
      : `The document has no operation named ${JSON.stringify(name)}.`,
  );
}
