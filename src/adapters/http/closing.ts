import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { getOrCreate } from "../../core/common/util";

const pipelined = new WeakMap<Socket, Set<() => void>>();

/**
 * Calls `listener` once, when the response has been sent or its client has left. The `close` event is not enough:
 * Node emits none for a pipelined response that still waits for its turn when the connection closes.
 */
export function onClose(request: IncomingMessage, response: ServerResponse, listener: () => void): void {
  if (response.socket !== null) return void response.on("close", listener);
  const listeners = getOrCreate(pipelined, request.socket, watch);
  const close = () => listeners.delete(close) && listener();
  listeners.add(close);
  response.on("close", close);
}

function watch(socket: Socket): Set<() => void> {
  const listeners = new Set<() => void>();
  socket.once("close", () => listeners.forEach((listener) => listener()));
  return listeners;
}
