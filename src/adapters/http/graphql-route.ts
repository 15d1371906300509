import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { HeaderMap, type HTTPGraphQLResponse } from "@apollo/server";
import { EspalierError } from "../../core/common/errors";
import { limitExceeded, type Limits } from "../../core/common/limits";
import type { Apollo } from "../apollo/apollo";
import { isForClient, toRequestError } from "../apollo/errors";
import { apolloContext, PendingRequest, rawResponseBody, type ApolloContext } from "../apollo/request";
import type { Shortcut } from "../apollo/shortcut";
import { LargeBodyQueue, readBody, readSearchVariables } from "./body";
import type { Log } from "./log";
import { JSON_TYPE, respond, respondWithError } from "./respond";
import type { Tokens } from "./tokens";

interface GraphqlRouteOptions {
  readonly apollo: Apollo;
  readonly shortcut?: Shortcut;
  readonly limits: Limits;
  /** This is undefined when access rules are off. The Authorization header is then ignored. */
  readonly tokens?: Tokens;
  /** The `context` setting, whose result is added to the resolvers' `ctx`. */
  readonly context?: (request: IncomingMessage) => object | undefined | Promise<object | undefined>;
  readonly log: Log;
}

export type GraphqlRoute = (request: IncomingMessage, response: ServerResponse, search: string) => Promise<void>;

const REQUEST_ID = /^[\w.:=-]{1,128}$/;

/** Serves GraphQL over HTTP, and logs each request. The route's promise never rejects. */
export function createGraphqlRoute(options: GraphqlRouteOptions): GraphqlRoute {
  const { apollo, shortcut, limits, tokens, log } = options;
  const largeBodies = new LargeBodyQueue(limits);

  /** Records the error for the log, and returns what the client may see of it. */
  function reportError(error: unknown, pending: PendingRequest) {
    if (!isForClient(error)) log.error(error, pending.requestId);
    const masked = toRequestError(error);
    pending.errorCodes = [String(masked.extensions.code)];
    return masked;
  }

  async function createContext(request: IncomingMessage, pending: PendingRequest): Promise<ApolloContext> {
    try {
      const { authorization } = request.headers;
      if (tokens && authorization) pending.viewer = await tokens.authenticate(authorization);
      return apolloContext(pending, options.context && (await options.context(request)));
    } catch (error) {
      throw reportError(error, pending);
    }
  }

  async function handle(request: IncomingMessage, response: ServerResponse, search: string, pending: PendingRequest) {
    const { method = "GET" } = request;
    const { accept = "" } = request.headers;
    const waitForCapacity = (bytes: number) => largeBodies.acquire(bytes, response);
    const body = method === "POST" ? await readBody(request, limits, waitForCapacity) : undefined;
    if (method === "GET") pending.variables = readSearchVariables(search, limits);
    let created: Promise<ApolloContext> | undefined;
    const context = () => (created ??= createContext(request, pending));

    const contentType = shortcut?.contentTypeFor(accept);
    const text = contentType && (await shortcut?.run(body, context));
    if (text) {
      respond(response, 200, headersFor(pending, contentType), text);
      return;
    }

    const httpGraphQLRequest = { method, headers: headerMap(request), search, body };
    const result = await apollo.executeHTTPGraphQLRequest({ httpGraphQLRequest, context });
    if (pending.result && !pending.errorCodes && !result.status)
      shortcut?.rememberContentType(accept, result.headers.get("content-type") ?? JSON_TYPE);
    sendResult(response, result, pending, accept);
  }

  function timeOut(response: ServerResponse, pending: PendingRequest): void {
    const reason = limitExceeded(limits, "timeoutMs", "The request took too long", "Ask for less at once.");
    if (!pending.cancel(reason)) respondWithError(response, reportError(reason, pending), headersFor(pending));
  }

  return async (request, response, search) => {
    const started = performance.now();
    const { method, headers } = request;
    const givenId = headers["x-request-id"];
    const requestId = typeof givenId === "string" && REQUEST_ID.test(givenId) ? givenId : randomUUID();
    const pending = new PendingRequest(requestId, true);
    pending.primary = headers["espalier-read"] === "primary";

    const timer = setTimeout(timeOut, limits.timeoutMs, response, pending);
    response.on("close", () => {
      clearTimeout(timer);
      const answered = response.writableEnded;
      if (!answered)
        pending.cancel(new EspalierError("ABORTED", "The client disconnected before the request was done."));
      log.request({
        requestId,
        method,
        status: answered ? response.statusCode : undefined,
        ms: Math.round((performance.now() - started) * 10) / 10,
        operation: pending.operationName?.slice(0, 100),
        errors: answered ? pending.errorCodes : ["ABORTED"],
      });
    });

    try {
      await handle(request, response, search, pending);
    } catch (error) {
      respondWithError(response, reportError(error, pending), headersFor(pending));
    }
  };
}

function headerMap({ headers }: IncomingMessage): HeaderMap {
  const map = new HeaderMap();
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined) map.set(name, typeof value === "string" ? value : value.join(", "));
  }
  return map;
}

function headersFor({ requestId }: PendingRequest, contentType = JSON_TYPE): Record<string, string> {
  return { "content-type": contentType, "cache-control": "no-store", "x-request-id": requestId };
}

function sendResult(
  response: ServerResponse,
  result: HTTPGraphQLResponse,
  pending: PendingRequest,
  accept: string,
): void {
  if (result.body.kind !== "complete")
    throw new Error("A plugin returned an incremental response, which is not supported.");
  const headers = headersFor(pending);
  for (const [name, value] of result.headers) headers[name] = value;

  let { status = 200 } = result;
  if (status === 401) headers["www-authenticate"] ??= "Bearer";
  // The GraphQL over HTTP specification asks for 200 with plain JSON, where a client could mistake a 400 for a proxy's.
  const plainJson = status === 400 && headers["content-type"] === JSON_TYPE;
  if (plainJson && pending.hasDocument && accept.includes("application/json")) status = 200;
  const { rawData } = pending;
  respond(response, status, headers, rawData === undefined ? result.body.string : rawResponseBody(rawData));
}
