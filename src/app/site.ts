import type { FormattedExecutionResult } from "graphql";
import { listensToRequests, startApollo, type ApolloOptions } from "../server/apollo";
import { Documents } from "../server/caches";
import { createGraphqlRoute } from "../server/graphql-route";
import { createHandler, type Handler } from "../server/handler";
import { executeInProcess, type ExecuteRequest } from "../server/in-process";
import { SANDBOX_ORIGINS } from "../server/origins";
import { Shortcut } from "../server/shortcut";
import { UnderWay } from "../server/under-way";
import type { Api } from "./api";

/** An API as clients meet it. */
export interface Site {
  readonly handler: Handler;
  execute(request: ExecuteRequest, operator?: boolean): Promise<FormattedExecutionResult>;
  /** Waits for the operations under way, then stops the plugins. */
  stop(): Promise<void>;
}

export async function startSite(api: Api): Promise<Site> {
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
