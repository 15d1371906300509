import type { IncomingMessage, ServerResponse } from "node:http";
import { isExplorerPath, serveExplorer } from "./explorer";
import type { GraphqlRoute } from "./graphql-route";
import type { Log } from "./log";
import { answerCors, isLocalHost } from "./origins";
import { forClient, refusal } from "./refusals";
import { JSON_TYPE, refuse, respond } from "./respond";

/** For `http.createServer`, or as Express middleware. */
export type Handler = (request: IncomingMessage, response: ServerResponse, next?: () => void) => void;

export interface HandlerOptions {
  readonly graphql: GraphqlRoute;
  readonly explorer: boolean;
  readonly cors: readonly string[];
  /** Keeps out a web page whose own name resolves to this machine, to which CORS would not apply. */
  readonly localOnly: boolean;
  readonly isReady: () => Promise<boolean>;
  readonly log: Log;
}

/** Express adds these. */
type MountedRequest = IncomingMessage & { readonly baseUrl?: string; readonly route?: { readonly path?: unknown } };

const NOT_LOCAL =
  "This server has no access rules, so it answers only requests addressed to localhost. " +
  "Add rules, or start it with --allow-anonymous.";

export function createHandler({ graphql, explorer, cors, localOnly, isReady, log }: HandlerOptions): Handler {
  return (request: MountedRequest, response, next) => {
    // The client may have left while earlier middleware was at work.
    if (response.destroyed) return;
    const { url = "/" } = request;
    const searchAt = url.indexOf("?");
    const pathname = searchAt < 0 ? url : url.slice(0, searchAt);
    const fail = (error: unknown) => {
      log.error(error);
      refuse(response, forClient(error));
    };

    if (pathname === "/healthz") {
      report(response, true);
    } else if (pathname === "/readyz") {
      isReady().then((ready) => report(response, ready), fail);
    } else if (isGraphqlPath(request, pathname)) {
      if (localOnly && !isLocalHost(request.headers.host ?? "")) refuse(response, refusal(403, "FORBIDDEN", NOT_LOCAL));
      else if (!answerCors(request, response, cors))
        void graphql(request, response, searchAt < 0 ? "" : url.slice(searchAt));
    } else if (explorer && isExplorerPath(pathname)) {
      serveExplorer(pathname, response).catch(fail);
    } else if (next) {
      next();
    } else if (explorer && pathname === "/") {
      respond(response, 302, { location: "explorer" }, "");
    } else {
      refuse(response, refusal(404, "NOT_FOUND", "There is nothing at this address. The API is at /graphql."));
    }
  };
}

/** Under Express, the very path that the handler is mounted at means GraphQL too. */
function isGraphqlPath({ baseUrl, route }: MountedRequest, pathname: string): boolean {
  return (
    pathname === "/graphql" || pathname === "/graphql/" || pathname === route?.path || (pathname === "/" && !!baseUrl)
  );
}

function report(response: ServerResponse, ok: boolean): void {
  const body = JSON.stringify({ status: ok ? "ok" : "unavailable" });
  respond(response, ok ? 200 : 503, { "content-type": JSON_TYPE, "cache-control": "no-store" }, body);
}
