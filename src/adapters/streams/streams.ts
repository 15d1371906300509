/**
 * This folder carries subscriptions to their clients: over WebSockets, as server-sent events, and in process. It is
 * loaded only for an API that has subscriptions. A transport extends `Connection`, which runs an `Operation` for each
 * request. Apollo admits every operation, so the limits, validation and plugins are those of HTTP.
 */

import { InFlight } from "../../core/common/in-flight";
import type { ExecuteRequest } from "../apollo/apollo";
import type { Connection, StreamOptions, StreamState } from "./connection";
import { createEventStreamRoute } from "./event-stream";
import { subscribeInProcess } from "./in-process";
import { createUpgradeRoute } from "./websocket";

export type Streams = ReturnType<typeof createStreams>;

export function createStreams(options: StreamOptions) {
  const state: StreamState = {
    ...options,
    connections: new Set<Connection>(),
    open: new InFlight(),
    stats: { subscriptions: 0, sent: 0, skipped: 0 },
    closing: false,
  };
  return {
    upgrade: createUpgradeRoute(state),
    serveEvents: createEventStreamRoute(state),
    subscribe: <Data>(request: ExecuteRequest) => subscribeInProcess<Data>(state, request),
    stats: () => ({ ...state.stats, connections: state.connections.size }),
    /** Closes each connection once its queries and mutations are answered, in a way that makes its client reconnect. */
    async close(): Promise<void> {
      state.closing = true;
      for (const connection of state.connections) connection.shutDown("restart");
      await state.open.drained(options.limits.timeoutMs);
      for (const connection of state.connections) connection.destroy();
    },
  };
}
