import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { HeaderMap, type HTTPGraphQLResponse } from "@apollo/server";
import { EspalierError } from "../../core/common/errors";
import { limitExceeded, type Limits } from "../../core/common/limits";
import { Admission } from "./admission";
import type { Apollo } from "../apollo/apollo";
import { readBody, readSearchVariables } from "./body";
import { Call, contextOf, type CallContext } from "../apollo/call";
import type { Log } from "./log";
import { forClient, isForClient } from "./refusals";
import { JSON_TYPE, refuse, respond } from "./respond";
import { splicedResponse } from "../apollo/run-call";
import type { Shortcut } from "../apollo/shortcut";
import type { Tokens } from "./tokens";

export interface GraphqlRouteOptions {
  readonly apollo: Apollo;
  readonly shortcut?: Shortcut;
  readonly limits: Limits;
  /** Absent with rules off, when the Authorization header is none of our business. */
  readonly tokens?: Tokens;
  /** Its result is added to the resolvers' `ctx`. */
  readonly context?: (request: IncomingMessage) => object | undefined | Promise<object | undefined>;
  readonly log: Log;
}

export type GraphqlRoute = (request: IncomingMessage, response: ServerResponse, search: string) => Promise<void>;

const REQUEST_ID = /^[\w.:=-]{1,128}$/;

/** GraphQL over HTTP. The route never rejects. */
export function createGraphqlRoute(options: GraphqlRouteOptions): GraphqlRoute {
  const { apollo, shortcut, limits, tokens, log } = options;
  const admission = new Admission(limits);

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
      return contextOf(call, options.context && (await options.context(request)));
    } catch (error) {
      throw explain(error, call);
    }
  }

  async function answer(request: IncomingMessage, response: ServerResponse, search: string, call: Call): Promise<void> {
    const { method = "GET" } = request;
    const { accept = "" } = request.headers;
    const turnFor = (bytes: number) => admission.turnFor(bytes, response);
    const body = method === "POST" ? await readBody(request, limits, turnFor) : undefined;
    if (method === "GET") call.variables = readSearchVariables(search, limits);
    let created: Promise<CallContext> | undefined;
    const context = () => (created ??= createContext(request, call));

    const contentType = shortcut?.contentTypeFor(accept);
    const text = contentType && (await shortcut?.answer(body, context));
    if (text) {
      respond(response, 200, headersFor(call, contentType), text);
      return;
    }

    const httpGraphQLRequest = { method, headers: headerMap(request), search, body };
    const result = await apollo.executeHTTPGraphQLRequest({ httpGraphQLRequest, context });
    if (call.result && !call.errorCodes && !result.status)
      shortcut?.learn(accept, result.headers.get("content-type") ?? JSON_TYPE);
    send(response, result, call, accept);
  }

  function timeOut(response: ServerResponse, call: Call): void {
    const reason = limitExceeded(limits, "timeoutMs", "The request took too long", "Ask for less at once.");
    if (!call.stop(reason)) refuse(response, explain(reason, call), headersFor(call));
  }

  return async (request, response, search) => {
    const started = performance.now();
    const { method, headers } = request;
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
        operation: call.operationName?.slice(0, 100),
        errors: answered ? call.errorCodes : ["ABORTED"],
      });
    });

    try {
      await answer(request, response, search, call);
    } catch (error) {
      refuse(response, explain(error, call), headersFor(call));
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

function headersFor({ requestId }: Call, contentType = JSON_TYPE): Record<string, string> {
  return { "content-type": contentType, "cache-control": "no-store", "x-request-id": requestId };
}

function send(response: ServerResponse, result: HTTPGraphQLResponse, call: Call, accept: string): void {
  if (result.body.kind !== "complete") throw new Error("A plugin answered in parts, which Espalier cannot send.");
  const headers = headersFor(call);
  for (const [name, value] of result.headers) headers[name] = value;

  let { status = 200 } = result;
  if (status === 401) headers["www-authenticate"] ??= "Bearer";
  // GraphQL over HTTP: a client that asks for plain JSON cannot tell our 400 from a proxy's, and gets 200.
  const plainJson = status === 400 && headers["content-type"] === JSON_TYPE;
  if (plainJson && call.hasDocument && accept.includes("application/json")) status = 200;
  respond(response, status, headers, call.spliced === undefined ? result.body.string : splicedResponse(call.spliced));
}
