// One operation on a connection. A query or a mutation has one result. A subscription is admitted in the same way, and
// then holds at most one result that its client has not taken.

import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { GraphQLRequest } from "@apollo/server";
import {
  type DocumentNode,
  type FormattedExecutionResult,
  getOperationAST,
  GraphQLError,
  type GraphQLFormattedError,
  Kind,
  OperationTypeNode,
} from "graphql";
import { badInput, EspalierError } from "../../core/common/errors";
import { isJsonObject, parseJson, stringifyJson } from "../../core/common/json";
import { limitExceeded } from "../../core/common/limits";
import { inTrace, startTrace } from "../../core/common/tracing";
import type { Viewer } from "../../core/common/viewer";
import type { Reservation } from "../../engine/request/budget";
import type { Subscriber, SubscriptionRequest } from "../../engine/subscriptions/subscriber";
import { isForClient, requestError, toRequestError } from "../apollo/errors";
import { apolloContext, type ApolloContext, PendingRequest } from "../apollo/request";
import { headerMap } from "../http/graphql-route";
import type { Connection } from "./connection";

/** Starts a subscription, and returns the function that ends it. */
export type Subscribe = (request: SubscriptionRequest, subscriber: Subscriber) => () => void;

type Params = Omit<GraphQLRequest, "http" | "query"> & { readonly query?: string | DocumentNode };

export interface OperationInput {
  /** Gives the request's parameters, once it is admitted. */
  readonly read: (reservation: Reservation) => Params | Promise<Params>;
  readonly bytes: number;
  /** What the log calls the request's method. */
  readonly method?: string;
  readonly requestId?: string;
  readonly idempotencyKey?: string;
  /** These two are for an operation in process, which has no request to take them from. */
  readonly viewer?: Viewer | null;
  readonly context?: object;
}

/** Checks the parameters of a request, as Apollo does for HTTP. */
export function paramsFrom(given: unknown): Params {
  const bad = (message: string) => requestError(400, "BAD_REQUEST", message);
  if (!isJsonObject(given)) throw bad('The request must be a JSON object, such as { "query": "..." }.');
  const { query, operationName, variables, extensions } = given;
  for (const [name, value] of Object.entries({ query, operationName }))
    if (typeof (value ?? "") !== "string") throw bad(`"${name}" must be a string.`);
  for (const [name, value] of Object.entries({ variables, extensions }))
    if (!isJsonObject(value ?? {})) throw bad(`"${name}" must be an object.`);
  return {
    query: query ?? undefined,
    operationName: operationName ?? undefined,
    variables: variables ?? undefined,
    extensions: extensions ?? undefined,
  } as Params;
}

export function formatError(error: unknown): GraphQLFormattedError {
  const known = toRequestError(error);
  const formatted = known.toJSON();
  // Apollo gives the same codes to errors that have none.
  const code = known.nodes?.[0]?.kind === Kind.VARIABLE_DEFINITION ? "BAD_USER_INPUT" : "INTERNAL_SERVER_ERROR";
  const extensions = Object.entries({ code, ...formatted.extensions }).filter(([name]) => name !== "http");
  return { ...formatted, extensions: Object.fromEntries(extensions) };
}

/** Apollo's answer, with the subscription to start if it admitted one. */
interface Admission {
  readonly result: FormattedExecutionResult;
  readonly subscription?: SubscriptionRequest;
  readonly review?: Review;
}

/** Shows a result to the plugins. It is undefined if they have refused the operation this time. */
type Review = (json: string) => Promise<string | undefined>;

export class Operation implements Subscriber {
  isSubscription = false;
  #ended = false;
  /** Cancels the request, or unsubscribes. */
  #cancel: (() => void) | undefined;
  #newest: string | undefined;
  #review: Review | undefined;
  #inReview = false;
  #onSent: (() => void) | undefined;

  constructor(
    private readonly connection: Connection,
    readonly id: string,
  ) {}

  /** Never rejects. */
  async run(input: OperationInput): Promise<void> {
    const { budget, limits, log, countRequest } = this.connection.state;
    const started = performance.now();
    const pending = new PendingRequest(input.requestId ?? randomUUID(), true);
    const { requestId } = pending;
    const trace = startTrace(requestId, this.connection.request?.headers);
    pending.deadline = Date.now() + limits.timeoutMs;
    let timer: NodeJS.Timeout | undefined;
    let admission: Admission;
    try {
      admission = await new Promise<Admission>((resolve, reject) => {
        // Once the engine has the request, only it knows whether a mutation was committed.
        const cancel = (reason: Error) => pending.cancel(reason) || reject(reason);
        const timeOut = () => limitExceeded(limits, "timeoutMs", "The request took too long", "Ask for less at once.");
        timer = setTimeout(() => cancel(timeOut()), limits.timeoutMs);
        this.#cancel = () => cancel(new EspalierError("ABORTED", "The client left before the request was done."));
        inTrace(trace, () => this.#admit(input, pending)).then(resolve, reject);
      });
    } catch (error) {
      if (!isForClient(error)) log.error(error, requestId);
      admission = { result: { errors: [formatError(error)] } };
    }
    clearTimeout(timer);
    this.#cancel = undefined;
    if (pending.reservation) budget.release(pending.reservation);

    const errors = this.#ended ? ["ABORTED"] : codesOf(this.#answer(admission, pending.rawData));
    const ms = performance.now() - started;
    const operation = pending.operationName?.slice(0, 100);
    if (input.method)
      inTrace(trace, () =>
        log.request({ requestId, method: input.method, ms: Math.round(ms * 10) / 10, operation, errors }),
      );
    countRequest?.(pending.operationName, errors?.[0], ms);
    trace?.end(errors?.[0]);
  }

  async #admit(input: OperationInput, pending: PendingRequest): Promise<Admission> {
    const { state, request } = this.connection;
    const reservation = (pending.reservation = state.budget.admit(input.bytes));
    pending.viewer = request ? await this.#identify(request, pending) : (input.viewer ?? null);
    pending.primary = request?.headers["espalier-read"] === "primary";
    if (input.idempotencyKey !== undefined)
      pending.idempotency = { key: input.idempotencyKey, onReplay: () => undefined };
    const params = await input.read(reservation);
    const additions = request ? await state.context?.(request) : input.context;

    let subscription: SubscriptionRequest | undefined;
    pending.intercept = (admitted, context) => {
      const kind = admitted.operation.operation;
      if (kind === OperationTypeNode.MUTATION && input.method === "GET")
        return { errors: [toRequestError(badInput("A GET cannot run a mutation. Send a POST."))] };
      if (kind !== OperationTypeNode.SUBSCRIPTION) return undefined;
      // Requests that arrive together each parse the document, but only the cached one is kept.
      const document = state.documents.get(admitted.document.loc?.source.body ?? "") ?? admitted.document;
      const operation = getOperationAST(document, admitted.operation.name?.value) ?? admitted.operation;
      const { viewer, countCall } = pending;
      const { variables } = admitted;
      subscription = { document, operation, variables, viewer, countCall, context: additionsTo(context) };
      return { data: null };
    };
    const result = await this.#execute(params, apolloContext(pending, additions));
    if (!subscription || result.errors) return { result };
    const review = state.hasRequestHooks ? this.#reviewer(params, pending.viewer, additions) : undefined;
    return { result, subscription, review };
  }

  /** Checks the token and the rate limit. A bad token counts for its address. */
  async #identify(request: IncomingMessage, pending: PendingRequest): Promise<Viewer | null> {
    const { tokens, rateLimits, limits } = this.connection.state;
    const { authorization } = request.headers;
    const verified = tokens && authorization ? tokens.authenticate(authorization) : null;
    if (rateLimits) {
      const client = rateLimits.clientOf(request, (await verified?.catch(() => null)) ?? null);
      pending.countCall = rateLimits.counterFor(client);
      if (limits.rate) await rateLimits.count(client, "limits.rate", limits.rate);
    }
    const viewer = await verified;
    this.connection.expireWith(viewer);
    return viewer;
  }

  async #execute(params: Params, contextValue: ApolloContext): Promise<FormattedExecutionResult> {
    const { state, request } = this.connection;
    // Apollo would refuse a subscription whose method is GET.
    const http = request && { method: "POST", headers: headerMap(request), search: "", body: params };
    const { body } = await state.apollo.executeOperation({ ...params, http }, { contextValue });
    if (body.kind !== "single") throw new Error("A plugin returned an incremental response, which is not supported.");
    const { errors, ...rest } = body.singleResult;
    return errors ? { errors, ...rest } : rest;
  }

  /** Each result passes through the plugins as a request of its own, so that one that guards or redacts sees them all. */
  #reviewer(params: Params, viewer: Viewer | null, additions: object | undefined): Review {
    return async (json) => {
      const { errors, ...given } = parseJson(json) as FormattedExecutionResult;
      const pending = new PendingRequest(randomUUID(), false);
      pending.viewer = viewer;
      pending.intercept = () => ({
        ...given,
        errors: errors?.map(({ message, path, extensions }) => new GraphQLError(message, { path, extensions })),
      });
      const result = await this.#execute(params, apolloContext(pending, additions));
      if (result.data !== undefined || !result.errors) return stringifyJson(result);
      this.#sendErrors(result.errors);
      return undefined;
    };
  }

  /** Sends the result, or starts the subscription. Returns the errors, for the log. */
  #answer({ result, subscription, review }: Admission, rawData?: string): FormattedExecutionResult["errors"] {
    const { limits, stats } = this.connection.state;
    if (subscription) {
      if (stats.subscriptions < limits.subscriptions) {
        this.#subscribe(subscription, review);
        return undefined;
      }
      const cause = "The server has too many subscriptions";
      result = { errors: [formatError(limitExceeded(limits, "subscriptions", cause, "Try again later."))] };
    }
    if (result.errors && result.data === undefined) this.#sendErrors(result.errors);
    else {
      this.connection.sendResult(this.id, rawData === undefined ? stringifyJson(result) : `{"data":${rawData}}`);
      this.complete();
    }
    return result.errors;
  }

  #subscribe(request: SubscriptionRequest, review: Review | undefined): void {
    const { state } = this.connection;
    if (this.connection.interrupt(this)) return;
    this.isSubscription = true;
    this.#review = review;
    state.stats.subscriptions++;
    try {
      const unsubscribe = state.subscribe(request, this);
      if (this.#ended) unsubscribe();
      else this.#cancel = unsubscribe;
    } catch (error) {
      this.fail([error]);
    }
  }

  next(json: string): void {
    if (this.#ended) return;
    if (this.#newest !== undefined) this.connection.state.stats.skipped++;
    this.#newest = json;
    this.flush();
  }

  sent(): Promise<void> {
    if (this.#newest === undefined && !this.#inReview) return Promise.resolve();
    return new Promise((resolve) => (this.#onSent = resolve));
  }

  /** Sends the newest result, if the client can take it. */
  flush(): void {
    const json = this.#newest;
    if (this.#inReview) return;
    if (json === undefined) return this.#onSent?.();
    if (this.connection.isBlocked) {
      this.connection.waitForTurn(this);
      return;
    }
    this.#newest = undefined;
    if (!this.#review) {
      this.#send(json);
      return;
    }
    this.#inReview = true;
    this.#review(json).then(
      (reviewed) => this.#send(reviewed),
      (error: unknown) => this.fail([error]),
    );
  }

  #send(json: string | undefined): void {
    this.#inReview = false;
    if (this.#ended || json === undefined) return;
    this.connection.state.stats.sent++;
    this.connection.sendResult(this.id, json);
    this.flush();
  }

  fail(errors: readonly unknown[]): void {
    for (const error of errors) if (!isForClient(error)) this.connection.state.log.error(error);
    this.#sendErrors(errors.map(formatError));
  }

  #sendErrors(errors: readonly GraphQLFormattedError[]): void {
    if (!this.#ended) this.connection.sendErrors(this.id, errors);
    this.end();
  }

  complete(): void {
    if (!this.#ended) this.connection.sendComplete(this.id);
    this.end();
  }

  /** Ends the operation, and sends nothing more. */
  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#newest = undefined;
    if (this.isSubscription) this.connection.state.stats.subscriptions--;
    this.#cancel?.();
    this.#onSent?.();
    this.connection.forget(this);
  }
}

function codesOf(errors: FormattedExecutionResult["errors"]): string[] | undefined {
  const codes = errors?.map(({ extensions: { code } = {} }) =>
    typeof code === "string" ? code : "INTERNAL_SERVER_ERROR",
  );
  return codes && [...new Set(codes)];
}

/** What the `context` setting and the plugins have added. Without any, equal subscriptions can share their runs. */
function additionsTo(context: ApolloContext): object | undefined {
  const added = Object.entries(context).filter(([name]) => name !== "viewer" && name !== "requestId");
  return added.length > 0 ? Object.fromEntries(added) : undefined;
}
