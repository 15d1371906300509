import type { FormattedExecutionResult } from "graphql";
import {
  executeInProcess,
  hasRequestHooks,
  startApollo,
  type ApolloOptions,
  type ExecuteRequest,
} from "../../adapters/apollo/apollo";
import { DocumentCache } from "../../adapters/apollo/documents";
import { Shortcut } from "../../adapters/apollo/shortcut";
import { createGraphqlRoute } from "../../adapters/http/graphql-route";
import { createHandler, type Handler } from "../../adapters/http/handler";
import { InFlightRequests } from "../../adapters/http/in-flight";
import { SANDBOX_ORIGINS } from "../../adapters/http/origins";
import type { ConnectedApp } from "./connect";

/** Apollo Server and the HTTP handler of an app. It does not listen on a port, so `dev` can replace it on a reload. */
export interface GraphqlServer {
  readonly handler: Handler;
  execute(request: ExecuteRequest, operator?: boolean): Promise<FormattedExecutionResult>;
  /** Waits for the requests in flight, then stops the plugins. */
  stop(): Promise<void>;
}

export async function startServer(app: ConnectedApp): Promise<GraphqlServer> {
  const { engine, database, rulesOn, tokens, log } = app;
  const { limits, explorer = false, cors = [], allowAnonymous } = app.settings;
  const plugins = (app.settings.plugins ?? []) as ApolloOptions["plugins"];
  const context = app.settings.context?.bind(undefined);
  const documents = new DocumentCache();
  const shortcut = hasRequestHooks(plugins) ? undefined : new Shortcut(engine, documents);
  const apollo = await startApollo({ engine, documents, limits, explorer, plugins, log });
  const graphql = createGraphqlRoute({ apollo, shortcut, limits, context, log, tokens: rulesOn ? tokens : undefined });
  const inFlight = new InFlightRequests();
  const handler = createHandler({
    graphql: (request, response, search) => {
      inFlight.begin();
      response.on("close", inFlight.end);
      return graphql(request, response, search);
    },
    explorer,
    cors: app.development && database.kind === "embedded" ? [...cors, ...SANDBOX_ORIGINS] : cors,
    localOnly: !rulesOn && !allowAnonymous,
    isReady: () => database.ready(),
    log,
  });
  return {
    handler,
    execute(request, operator) {
      inFlight.begin();
      return executeInProcess(apollo, request, operator).finally(inFlight.end);
    },
    async stop() {
      await inFlight.drained(limits.timeoutMs);
      await apollo.stop();
    },
  };
}
