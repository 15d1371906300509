import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { HeaderMap, type HTTPGraphQLResponse } from "@apollo/server";
import { EspalierError } from "../common/errors";
import { limitExceeded, type Limits } from "../common/limits";
import type { Apollo } from "./apollo";
import { readBody, readSearchVariables } from "./body";
import { Call, contextOf, type CallContext } from "./call";
import type { Log } from "./log";
import { forClient, isForClient } from "./refusals";
import { JSON_TYPE, refuse, respond } from "./respond";
import type { Tokens } from "./tokens";

/** Its result is added to the resolvers' `ctx`. */
export type ContextFunction = (request: IncomingMessage) => object | undefined | Promise<object | undefined>;

export interface GraphqlRouteOptions {
  readonly apollo: Apollo;
  readonly limits: Limits;
  /** Absent with rules off, when the Authorization header is none of our business. */
  readonly tokens?: Tokens;
  readonly context?: ContextFunction;
  readonly log: Log;
}

export type GraphqlRoute = (request: IncomingMessage, response: ServerResponse, search: string) => Promise<void>;

const REQUEST_ID = /^[\w.:=-]{1,128}$/;

/** GraphQL over HTTP. The route never rejects. */
export function createGraphqlRoute({ apollo, limits, tokens, context, log }: GraphqlRouteOptions): GraphqlRoute {
  function explain(error: unknown, call: Call) {
    if (!isForClient(error)) log.error(error, call.requestId);
    const explained = forClient(error);
    call.errorCodes = [String(explained.extensions.code)];
    return explained;
  }

  async function createContext(request: IncomingMessage, call: Call): Promise<CallContext> {
    try {
      const { authorization } = request.headers;
      if (tokens && authorization) call.viewer = await tokens.authenticate(authorization);
      return contextOf(call, context && (await context(request)));
    } catch (error) {
      throw explain(error, call);
    }
  }

  function timeOut(response: ServerResponse, call: Call): void {
    const reason = limitExceeded(limits, "timeoutMs", "The request took too long", "Ask for less at once.");
    if (!call.stop(reason)) refuse(response, explain(reason, call), { "x-request-id": call.requestId });
  }

  return async (request, response, search) => {
    const started = performance.now();
    const { method = "GET", headers } = request;
    const givenId = headers["x-request-id"];
    const call = new Call(typeof givenId === "string" && REQUEST_ID.test(givenId) ? givenId : randomUUID(), true);
    call.primary = headers["espalier-read"] === "primary";

    const timer = setTimeout(timeOut, limits.timeoutMs, response, call);
    response.on("close", () => {
      clearTimeout(timer);
      const answered = response.writableEnded;
      if (!answered) call.stop(new EspalierError("ABORTED", "The client left before the request was done."));
      log.request({
        requestId: call.requestId,
        method,
        status: answered ? response.statusCode : undefined,
        ms: Math.round((performance.now() - started) * 10) / 10,
        operation: call.operationName,
        errors: answered ? call.errorCodes : ["ABORTED"],
      });
    });

    try {
      const body = method === "POST" ? await readBody(request, limits) : undefined;
      if (method === "GET") call.variables = readSearchVariables(search, limits);
      const result = await apollo.executeHTTPGraphQLRequest({
        httpGraphQLRequest: { method, headers: headerMap(request), search, body },
        context: () => createContext(request, call),
      });
      send(request, response, result, call);
    } catch (error) {
      refuse(response, explain(error, call), { "x-request-id": call.requestId });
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

function send(request: IncomingMessage, response: ServerResponse, result: HTTPGraphQLResponse, call: Call): void {
  if (result.body.kind !== "complete") throw new Error("A plugin answered in parts, which Espalier cannot send.");
  const headers: Record<string, string> = { "cache-control": "no-store", "x-request-id": call.requestId };
  for (const [name, value] of result.headers) headers[name] = value;

  let { status = 200 } = result;
  if (status === 401) headers["www-authenticate"] ??= "Bearer";
  // GraphQL over HTTP: a client that asks for plain JSON cannot tell our 400 from a proxy's, and gets 200.
  const plainJson = status === 400 && headers["content-type"] === JSON_TYPE;
  if (plainJson && call.hasDocument && request.headers.accept?.includes("application/json")) status = 200;
  respond(response, status, headers, result.body.string);
}
