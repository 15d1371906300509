// The graphql-transport-ws protocol. The server of graphql-ws is not used: it would parse each subscriber's document,
// and stringify each subscriber's result, which is text already.

import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import type { GraphQLFormattedError } from "graphql";
import { type WebSocket, WebSocketServer } from "ws";
import { EspalierError } from "../../core/common/errors";
import { isJsonObject, parseJson, stringifyJson } from "../../core/common/json";
import { checkJsonText } from "../apollo/limits";
import { NOT_LOCAL } from "../http/handler";
import { isLocalHost, isSameOrigin } from "../http/origins";
import { JSON_TYPE } from "../http/respond";
import { type ShutdownCause, type StreamState, TOKEN_EXPIRED } from "./connection";
import { NetworkConnection, STOPPING } from "./network-connection";
import { paramsFrom } from "./operation";

const PROTOCOL = "graphql-transport-ws";

const CLOSE = {
  goingAway: 1001,
  tryAgainLater: 1013,
  badRequest: 4400,
  unauthorized: 4401,
  forbidden: 4403,
  badProtocol: 4406,
  initTimeout: 4408,
  duplicateId: 4409,
  secondInit: 4429,
} as const;

const CONTROL_HEADER_BYTES = 6;
const MAX_REASON_BYTES = 123;
const MAX_ID_LENGTH = 200;
/** A connection keeps its parameters for as long as it is open. Node allows HTTP headers as much. */
const MAX_INIT_LENGTH = 16 * 1024;

export function createUpgradeRoute(state: StreamState) {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: state.limits.bodyBytes,
    // A client that offers only another protocol is accepted, so that it can be told why it is closed.
    handleProtocols: (offered) => (offered.has(PROTOCOL) ? PROTOCOL : ([...offered][0] ?? false)),
  });
  return (request: IncomingMessage, socket: Duplex, head: Buffer): void => {
    const { headers } = request;
    if (state.closing) {
      refuse(socket, 503, "UNAVAILABLE", STOPPING);
      return;
    }
    if (state.localOnly && !isLocalHost(headers.host ?? "")) {
      refuse(socket, 403, "FORBIDDEN", NOT_LOCAL);
      return;
    }
    // Browsers apply no CORS to WebSockets, so the server has to.
    if (headers.origin !== undefined && !state.cors.includes(headers.origin) && !isSameOrigin(request)) {
      if (!state.cors.includes("*")) {
        refuse(socket, 403, "FORBIDDEN", "Pages of this origin may not use the API. Add it to the cors setting.");
        return;
      }
      // As in CORS, "*" admits no credentials that the browser adds by itself.
      delete headers.cookie;
      delete headers.authorization;
    }
    server.handleUpgrade(request, socket, head, (webSocket) => new SocketConnection(state, request, socket, webSocket));
  };
}

function refuse(socket: Duplex, status: number, code: string, message: string): void {
  const body = JSON.stringify({ errors: [{ message, extensions: { code } }] });
  const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nconnection: close\r\ncontent-type: ${JSON_TYPE}\r\n`;
  socket.on("error", () => socket.destroy());
  socket.end(`${head}content-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`, () => socket.destroy());
}

class SocketConnection extends NetworkConnection {
  #phase: "new" | "verifying" | "ready" = "new";

  constructor(
    state: StreamState,
    request: IncomingMessage,
    socket: Duplex,
    private readonly webSocket: WebSocket,
  ) {
    super(state, request, socket);
    socket.prependListener("data", (chunk: Buffer) => {
      this.incomingBytes += chunk.length;
      this.countBuffers();
      // Each message may get an answer, so a client that does not read must not be able to send more.
      if (this.isBlocked) webSocket.pause();
    });
    webSocket.on("message", (data: Buffer) => this.#receive(data));
    for (const event of ["ping", "pong"]) webSocket.on(event, (data: Buffer) => this.#receiveControlFrame(data));
    // After a bad frame, ws closes the connection with the code that says why.
    webSocket.on("error", () => this.destroySoon());
    webSocket.on("close", () => this.closed());
    if (webSocket.protocol !== PROTOCOL)
      this.#close(CLOSE.badProtocol, `Use the subprotocol ${PROTOCOL}, as the graphql-ws package does.`);
  }

  #receive(data: Buffer): void {
    this.incomingBytes = 0;
    this.countBuffers();
    this.noteAlive();
    if (this.webSocket.readyState !== this.webSocket.OPEN) return;
    let message: unknown;
    let bytes: number;
    try {
      const text = data.toString();
      bytes = checkJsonText(text, this.state.limits);
      message = parseJson(text);
    } catch (error) {
      const reason = error instanceof EspalierError ? error.message : "The message is not valid JSON.";
      this.#close(CLOSE.badRequest, reason);
      return;
    }
    const { type, id, payload } = isJsonObject(message) ? message : ({} as Record<string, unknown>);
    if (type === "connection_init") void this.#initialize(payload ?? {}, data.length);
    else if (type === "ping") this.#send(stringifyJson({ type: "pong", payload }));
    else if (type === "subscribe" || type === "complete") {
      if (typeof id !== "string" || id === "" || id.length > MAX_ID_LENGTH)
        this.#close(CLOSE.badRequest, `A ${type} message needs an id: a string of 1 to ${MAX_ID_LENGTH} characters.`);
      else if (type === "complete") this.stop(id);
      else this.#subscribe(id, payload, bytes);
    } else if (type !== "pong")
      this.#close(CLOSE.badRequest, "A message's type must be connection_init, subscribe, complete, ping or pong.");
  }

  /** A peer that leaves a large message unfinished holds memory, so its pongs do not keep it connected. */
  #receiveControlFrame(data: Buffer): void {
    this.incomingBytes = Math.max(0, this.incomingBytes - CONTROL_HEADER_BYTES - data.length);
    if (this.incomingBytes <= MAX_INIT_LENGTH) this.noteAlive();
  }

  async #initialize(params: unknown, length: number): Promise<void> {
    if (this.#phase !== "new") {
      this.#close(CLOSE.secondInit, "Send connection_init only once.");
      return;
    }
    if (!isJsonObject(params) || length > MAX_INIT_LENGTH) {
      this.#close(CLOSE.badRequest, "The connection's parameters must be an object of at most 16 kB.");
      return;
    }
    this.#phase = "verifying";
    // No other parameter becomes a header, since a proxy in front could not vouch for it.
    const { headers } = Object.assign(this.request, { connectionParams: params });
    const given = authorizationIn(params) ?? authorizationIn(params.headers);
    if (given !== undefined) headers.authorization = given;
    try {
      if (headers.authorization)
        this.expireWith((await this.state.tokens?.authenticate(headers.authorization)) ?? null);
    } catch (error) {
      if (error instanceof EspalierError) {
        this.#close(error.code === "UNAUTHENTICATED" ? CLOSE.forbidden : CLOSE.tryAgainLater, error.message);
        return;
      }
      this.state.log.error(error);
      this.#close(CLOSE.tryAgainLater, "The server failed. Its log has the cause.");
      return;
    }
    this.#phase = "ready";
    this.#send('{"type":"connection_ack"}');
  }

  #subscribe(id: string, payload: unknown, bytes: number): void {
    if (this.#phase !== "ready") this.#close(CLOSE.unauthorized, "Send connection_init, and wait for connection_ack.");
    else if (this.has(id)) this.#close(CLOSE.duplicateId, `Subscriber for ${id} already exists`);
    else this.start(id, { read: () => paramsFrom(payload), bytes, method: "WS" });
  }

  sendResult(id: string, json: string): void {
    this.#send(`{"id":${JSON.stringify(id)},"type":"next","payload":${json}}`);
  }

  sendErrors(id: string, errors: readonly GraphQLFormattedError[]): void {
    this.#send(stringifyJson({ id, type: "error", payload: errors }));
  }

  sendComplete(id: string): void {
    this.#send(JSON.stringify({ id, type: "complete" }));
  }

  #send(text: string): void {
    if (this.webSocket.readyState !== this.webSocket.OPEN) return;
    this.webSocket.send(text);
    this.countBuffers();
  }

  protected sendHeartbeat(): void {
    if (this.#phase === "new") this.#close(CLOSE.initTimeout, "Send connection_init as soon as the socket is open.");
    else if (!this.isBlocked) this.webSocket.ping();
  }

  protected override drained(): void {
    if (this.webSocket.isPaused) this.webSocket.resume();
    super.drained();
  }

  /** graphql-ws reconnects after either code, and reads its parameters again. */
  protected close(cause: ShutdownCause): void {
    if (cause === "expired") this.#close(CLOSE.forbidden, TOKEN_EXPIRED);
    else this.#close(CLOSE.goingAway, "The server is restarting. Connect again.");
  }

  #close(code: number, reason: string): void {
    const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES));
    this.webSocket.close(code, reason.slice(0, read));
    this.destroySoon();
  }
}

function authorizationIn(params: unknown): string | undefined {
  const entry = Object.entries(isJsonObject(params) ? params : {}).find(([name]) => /^authorization$/i.test(name));
  const value = entry?.[1] ?? undefined;
  return value === undefined || typeof value === "string" ? value : stringifyJson(value);
}
