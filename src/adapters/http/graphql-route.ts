import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { HeaderMap, type HTTPGraphQLResponse } from "@apollo/server";
import { EspalierError } from "../../core/common/errors";
import { limitExceeded, type Limits, type Rate } from "../../core/common/limits";
import { inTrace, startTrace } from "../../core/common/tracing";
import { type Budget, BYTES_PER_CHARACTER, REQUEST_BYTES } from "../../engine/request/budget";
import type { Apollo } from "../apollo/apollo";
import { isForClient, statusOf, toRequestError } from "../apollo/errors";
import {
  apolloContext,
  PendingRequest,
  rawResponseBody,
  type ApolloContext,
  type CountRequest,
} from "../apollo/request";
import type { Shortcut } from "../apollo/shortcut";
import { declaredBytes, readBody, readSearchJson } from "./body";
import { onClose } from "./closing";
import { endOfTurn } from "./end-of-turn";
import type { Log } from "./log";
import { isTrustedGet } from "./origins";
import type { RateLimits } from "./rate-limits";
import { JSON_TYPE, respond, respondWithError } from "./respond";
import type { Tokens } from "./tokens";

export interface GraphqlRouteOptions {
  readonly apollo: Apollo;
  readonly shortcut?: Shortcut;
  readonly limits: Limits & { readonly rate?: Rate };
  readonly budget: Budget;
  /** The origins whose pages may call the API. */
  readonly cors: readonly string[];
  /** This is undefined when neither the settings nor the schema have a rate limit. */
  readonly rateLimits?: RateLimits;
  /** This is undefined when access rules are off. The Authorization header is then ignored. */
  readonly tokens?: Tokens;
  /** The `context` setting, whose result is added to the resolvers' `ctx`. */
  readonly context?: (request: IncomingMessage) => object | undefined | Promise<object | undefined>;
  readonly log: Log;
  readonly countRequest?: CountRequest;
}

export type GraphqlRoute = (request: IncomingMessage, response: ServerResponse, search: string) => Promise<void>;

const REQUEST_ID = /^[\w.:=-]{1,128}$/;

/** Past `timeoutMs`, a client has this long to take the rest of its response. */
const FLUSH_MS = 1_000;
/** Past `timeoutMs`, a commit that is on its way has five seconds. After this long, only a stuck plugin has not answered. */
const ANSWER_MS = 7_000;

/** Serves GraphQL over HTTP, and logs each request. The route's promise never rejects. */
export function createGraphqlRoute(options: GraphqlRouteOptions): GraphqlRoute {
  const { apollo, shortcut, limits, budget, cors, rateLimits, tokens, log, countRequest } = options;

  /** Records the error for the log, and returns what the client may see of it. */
  function reportError(error: unknown, pending: PendingRequest) {
    if (!isForClient(error)) log.error(error, pending.requestId);
    pending.noteRefusal(error);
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

  /** The client is fixed here, so that a resolver's `ctx.become` cannot give it a fresh allowance. */
  async function limitRate(rates: RateLimits, request: IncomingMessage, pending: PendingRequest): Promise<void> {
    const { authorization } = request.headers;
    // A bad token counts for its address, and is reported when the context is made.
    const viewer = tokens && authorization ? await tokens.authenticate(authorization).catch(() => null) : null;
    const client = rates.clientOf(request, viewer);
    pending.countCall = rates.counterFor(client);
    if (limits.rate) await rates.count(client, "limits.rate", limits.rate);
  }

  /** Answers the request, and returns the size of the response. */
  async function handle(request: IncomingMessage, response: ServerResponse, search: string, pending: PendingRequest) {
    const { method = "GET" } = request;
    const { accept = "" } = request.headers;
    const reservation = (pending.reservation = budget.admit(declaredBytes(request, limits)));
    if (rateLimits) await limitRate(rateLimits, request, pending);
    const body = method === "POST" ? await readBody(request, limits, reservation) : undefined;
    if (method === "GET") pending.variables = readSearchJson(search, "variables", limits, reservation);
    await endOfTurn();
    let created: Promise<ApolloContext> | undefined;
    const context = () => (created ??= createContext(request, pending));

    const contentType = shortcut?.contentTypeFor(accept);
    const text = contentType && (await shortcut?.run(body, context));
    await endOfTurn();
    if (text) return respond(response, 200, headersFor(pending, contentType), text);

    const httpGraphQLRequest = { method, headers: headerMap(request), search, body };
    if (isTrustedGet(request, cors)) httpGraphQLRequest.headers.set("apollo-require-preflight", "true");
    // A plugin may let caches keep the response to a GET, and they must not give it to another viewer.
    if (method === "GET" && tokens) response.appendHeader("vary", "Authorization");
    const result = await apollo.executeHTTPGraphQLRequest({ httpGraphQLRequest, context });
    if (pending.result && !pending.errorCodes && !result.status)
      shortcut?.rememberContentType(accept, result.headers.get("content-type") ?? JSON_TYPE);
    return sendResult(response, result, pending, accept);
  }

  function timeOut(response: ServerResponse, pending: PendingRequest): void {
    const reason = limitExceeded(limits, "timeoutMs", "The request took too long", "Ask for less at once.");
    if (!pending.cancel(reason)) respondWithError(response, reportError(reason, pending), headersFor(pending));
  }

  return async (request, response, search) => {
    const started = performance.now();
    const { method, headers } = request;
    const requestId = requestIdOf(request);
    const pending = new PendingRequest(requestId, true);
    pending.primary = headers["espalier-read"] === "primary";
    const key = headers["idempotency-key"];
    if (key !== undefined) pending.idempotency = { key: String(key), onReplay: () => (pending.replayed = true) };
    pending.deadline = Date.now() + limits.timeoutMs;
    const trace = startTrace(requestId, headers);

    let timer = setTimeout(() => {
      timer = setTimeout(() => request.socket.destroy(), response.writableEnded ? FLUSH_MS : ANSWER_MS);
      if (!response.writableEnded) timeOut(response, pending);
    }, limits.timeoutMs);
    onClose(request, response, () => {
      clearTimeout(timer);
      if (pending.reservation) budget.release(pending.reservation);
      const answered = response.writableEnded;
      if (!answered)
        pending.cancel(new EspalierError("ABORTED", "The client disconnected before the request was done."));
      const ms = performance.now() - started;
      const errors = answered ? pending.errorCodes : ["ABORTED"];
      const entry = {
        requestId,
        method,
        status: answered ? response.statusCode : undefined,
        ms: Math.round(ms * 10) / 10,
        operation: pending.operationName?.slice(0, 100),
        errors,
      };
      inTrace(trace, () => log.request(entry));
      countRequest?.(pending.operationName, errors?.[0], ms);
      trace?.end(errors?.[0]);
    });

    let sentBytes = 0;
    try {
      sentBytes = await inTrace(trace, () => handle(request, response, search, pending));
    } catch (error) {
      const reported = inTrace(trace, () => reportError(error, pending));
      respondWithError(response, reported, headersFor(pending));
    }
    // Until the client has read the response, Node keeps its text and a copy in bytes.
    pending.dropData();
    if (pending.reservation) budget.resize(pending.reservation, REQUEST_BYTES + sentBytes * BYTES_PER_CHARACTER);
  };
}

export function requestIdOf({ headers: { "x-request-id": given } }: IncomingMessage): string {
  return typeof given === "string" && REQUEST_ID.test(given) ? given : randomUUID();
}

export function headerMap({ headers }: IncomingMessage): HeaderMap {
  const map = new HeaderMap();
  for (const name in headers) {
    const value = headers[name];
    if (value !== undefined) map.set(name, typeof value === "string" ? value : value.join(", "));
  }
  return map;
}

function headersFor({ requestId, refusal, replayed }: PendingRequest, contentType = JSON_TYPE): Record<string, string> {
  const headers = { "content-type": contentType, "cache-control": "no-store", "x-request-id": requestId };
  if (replayed) return { ...headers, "idempotent-replayed": "true" };
  return refusal ? { ...headers, "retry-after": String(refusal.retryAfter) } : headers;
}

function sendResult(
  response: ServerResponse,
  result: HTTPGraphQLResponse,
  pending: PendingRequest,
  accept: string,
): number {
  if (result.body.kind !== "complete")
    throw new Error("A plugin returned an incremental response, which is not supported.");
  const headers = headersFor(pending);
  for (const [name, value] of result.headers) {
    if (name === "vary") response.appendHeader(name, value);
    else headers[name] = value;
  }

  let status = pending.refusal ? statusOf(pending.refusal) : (result.status ?? 200);
  if (status === 401) headers["www-authenticate"] ??= "Bearer";
  // The GraphQL over HTTP specification asks for 200 with plain JSON, where a client could mistake a 400 for a proxy's.
  const plainJson = status === 400 && headers["content-type"] === JSON_TYPE;
  if (plainJson && pending.hasDocument && accept.includes("application/json")) status = 200;
  const { rawData } = pending;
  return respond(response, status, headers, rawData === undefined ? result.body.string : rawResponseBody(rawData));
}
