import { ApolloServer, type ApolloServerOptions, type ApolloServerPlugin } from "@apollo/server";
import { GraphQLError, printSchema, type ExecutionResult, type FormattedExecutionResult } from "graphql";
import { messageOf } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import type { Limits } from "../../core/common/limits";
import type { Engine } from "../../engine/request/engine";
import { exactFloatsRule } from "../../core/scalars/operations";
import { persistedQueryCache, type Documents } from "./caches";
import { CALL, type CallContext } from "./call";
import { defaultPlugins } from "./default-plugins";
import { documentsPlugin } from "./documents";
import type { Log } from "../http/log";
import { runCall } from "./run-call";

export type Apollo = ApolloServer<CallContext>;

export interface ApolloOptions {
  readonly engine: Engine;
  readonly documents: Documents;
  readonly limits: Limits;
  /** Introspection and Sandbox. */
  readonly explorer: boolean;
  readonly plugins: readonly ApolloServerPlugin<CallContext>[];
  readonly log: Log;
}

/** Whether any of the plugins takes part in requests, and so may read their results. */
export function listensToRequests(plugins: ApolloOptions["plugins"]): boolean {
  return plugins.some((plugin) => plugin.requestDidStart !== undefined);
}

export async function startApollo({
  engine,
  documents,
  limits,
  explorer,
  plugins,
  log,
}: ApolloOptions): Promise<Apollo> {
  const apollo = new ApolloServer<CallContext>({
    gateway: asGateway(engine, !listensToRequests(plugins)),
    plugins: [documentsPlugin(documents, limits), ...plugins, ...defaultPlugins(plugins, explorer)],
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

/** Stands for `data` as PostgreSQL built it, which goes around Apollo: it waits in `call.spliced`. */
const SPLICED = {};

function stringifyResult(result: FormattedExecutionResult): string {
  return result.data === SPLICED ? "" : stringifyJson(result);
}

type Gateway = NonNullable<ApolloServerOptions<CallContext>["gateway"]>;
type Executor = NonNullable<Awaited<ReturnType<Gateway["load"]>>["executor"]>;

/** A gateway is Apollo's one way to replace execution under which plugins still meet every hook. */
function asGateway(engine: Engine, maySplice: boolean): Gateway {
  const executor: Executor = async ({ document, operation, request, context }): Promise<ExecutionResult> => {
    // Apollo's type has it that there always is one.
    if (!(operation as unknown)) return { errors: [noOperation(request.operationName)] };
    const own = context as CallContext;
    const splice = maySplice && own[CALL].overHttp;
    const outcome = await runCall(engine, own, { document, operation, variables: request.variables, splice });
    if (outcome.kind === "executed") return outcome.result;
    own[CALL].spliced = outcome.data;
    return { data: SPLICED };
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
