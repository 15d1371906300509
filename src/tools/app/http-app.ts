import type { FormattedExecutionResult } from "graphql";
import { listensToRequests, startApollo, type ApolloOptions } from "../../adapters/apollo/apollo";
import { Documents } from "../../adapters/apollo/caches";
import { createGraphqlRoute } from "../../adapters/http/graphql-route";
import { createHandler, type Handler } from "../../adapters/http/handler";
import { executeInProcess, type ExecuteRequest } from "../../adapters/apollo/in-process";
import { SANDBOX_ORIGINS } from "../../adapters/http/origins";
import { Shortcut } from "../../adapters/apollo/shortcut";
import { UnderWay } from "../../adapters/http/under-way";
import type { Api } from "./api";

/** An API as clients meet it. */
export interface HttpApp {
  readonly handler: Handler;
  execute(request: ExecuteRequest, operator?: boolean): Promise<FormattedExecutionResult>;
  /** Waits for the operations under way, then stops the plugins. */
  stop(): Promise<void>;
}

export async function startHttpApp(api: Api): Promise<HttpApp> {
  const { engine, database, rulesOn, tokens, log } = api;
  const { limits, explorer = false, cors = [], allowAnonymous } = api.settings;
  const plugins = (api.settings.plugins ?? []) as ApolloOptions["plugins"];
  const context = api.settings.context?.bind(undefined);
  const documents = new Documents();
  const shortcut = listensToRequests(plugins) ? undefined : new Shortcut(engine, documents);
  const apollo = await startApollo({ engine, documents, limits, explorer, plugins, log });
  const graphql = createGraphqlRoute({ apollo, shortcut, limits, context, log, tokens: rulesOn ? tokens : undefined });
  const underWay = new UnderWay();
  const handler = createHandler({
    graphql: (request, response, search) => {
      underWay.begin();
      response.on("close", underWay.end);
      return graphql(request, response, search);
    },
    explorer,
    cors: api.development && database.kind === "embedded" ? [...cors, ...SANDBOX_ORIGINS] : cors,
    localOnly: !rulesOn && !allowAnonymous,
    isReady: () => database.ready(),
    log,
  });
  return {
    handler,
    execute(request, operator) {
      underWay.begin();
      return executeInProcess(apollo, request, operator).finally(underWay.end);
    },
    async stop() {
      await underWay.drained(limits.timeoutMs);
      await apollo.stop();
    },
  };
}
