// Server-sent events, as in the "distinct connections" mode of graphql-sse: each request carries one operation.

import type { IncomingMessage, ServerResponse } from "node:http";
import type { GraphQLFormattedError } from "graphql";
import { stringifyJson } from "../../core/common/json";
import type { Reservation } from "../../engine/request/budget";
import { requestError } from "../apollo/errors";
import { declaredBytes, readBody, readSearchJson } from "../http/body";
import { onClose } from "../http/closing";
import { requestIdOf } from "../http/graphql-route";
import { isTrustedGet } from "../http/origins";
import { respondWithError } from "../http/respond";
import type { StreamState } from "./connection";
import { NetworkConnection, STOPPING } from "./network-connection";
import { paramsFrom } from "./operation";

const HEADERS = {
  "content-type": "text/event-stream; charset=utf-8",
  // These two keep proxies and compression middleware from holding events back.
  "cache-control": "no-store, no-transform",
  "x-accel-buffering": "no",
};

const UNTRUSTED_GET =
  "A page of another site could have sent this GET. Send a POST, or add the header Apollo-Require-Preflight: true.";

export function createEventStreamRoute(state: StreamState) {
  return (request: IncomingMessage, response: ServerResponse, search: string): void => {
    const refuse = (status: number, code: string, message: string, headers?: Record<string, string>) =>
      respondWithError(response, requestError(status, code, message), headers);
    const { method, headers } = request;
    if (state.closing) refuse(503, "UNAVAILABLE", STOPPING, { "retry-after": "1" });
    else if (method !== "GET" && method !== "POST")
      refuse(405, "BAD_REQUEST", "Send a GET or a POST for each operation.", { allow: "GET, POST" });
    else if (method === "GET" && !headers["apollo-require-preflight"] && !isTrustedGet(request, state.cors))
      refuse(400, "BAD_REQUEST", UNTRUSTED_GET);
    else new EventStream(state, request, response, search);
  };
}

class EventStream extends NetworkConnection {
  constructor(
    state: StreamState,
    request: IncomingMessage,
    private readonly response: ServerResponse,
    search: string,
  ) {
    super(state, request, response);
    const requestId = requestIdOf(request);
    onClose(request, response, () => this.closed());
    // Errors are events too, since clients show nothing of the body of a response that has failed.
    response.writeHead(200, { ...HEADERS, "x-request-id": requestId });
    this.#write(":\n\n");
    this.start("", {
      read: async (reservation) => paramsFrom(await this.#read(search, reservation)),
      bytes: declaredBytes(request, state.limits),
      method: request.method,
      requestId,
      idempotencyKey: request.headers["idempotency-key"]?.toString(),
    });
  }

  async #read(search: string, reservation: Reservation): Promise<unknown> {
    const { limits } = this.state;
    if (this.request.method === "POST") {
      const body = await readBody(this.request, limits, reservation);
      if (body === undefined) throw requestError(400, "BAD_REQUEST", "Send the body as application/json.");
      return body;
    }
    const [variables, extensions] = ["variables", "extensions"].map((name) =>
      readSearchJson(search, name, limits, reservation),
    );
    return { ...Object.fromEntries(new URLSearchParams(search)), variables, extensions };
  }

  sendResult(_: string, json: string): void {
    // A line break would end the data. In JSON it can only be white space, as in a stored `json` value.
    this.#write(`event: next\ndata: ${json.replace(/[\r\n]/g, " ")}\n\n`);
  }

  sendErrors(id: string, errors: readonly GraphQLFormattedError[]): void {
    this.sendResult(id, stringifyJson({ errors }));
    this.sendComplete();
  }

  sendComplete(): void {
    this.#write("event: complete\ndata:\n\n");
    this.response.end();
  }

  #write(text: string): void {
    if (this.response.writableEnded || this.response.destroyed) return;
    this.response.write(text);
    this.countBuffers();
  }

  /** The client cannot answer, but a write to a peer that is gone fails in the end. */
  protected sendHeartbeat(): void {
    if (this.isBlocked || this.response.writableEnded) return;
    this.noteAlive();
    this.#write(":\n\n");
  }

  /** A client reconnects if its stream ends without a `complete` event. */
  protected close(): void {
    this.response.end();
    this.destroySoon();
  }
}
