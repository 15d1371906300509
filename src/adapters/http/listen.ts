import { once } from "node:events";
import { createServer, ServerResponse, type RequestListener } from "node:http";
import { isIPv6, Server as NetServer, type AddressInfo } from "node:net";
import { messageOf, SetupError } from "../../core/common/errors";
import { UnderWay } from "./under-way";

export interface Listener {
  /** Of the GraphQL endpoint. */
  readonly url: string;
  /** Takes no more connections, and waits for the requests under way, which have `timeoutMs` each. */
  close(timeoutMs: number): Promise<void>;
}

/** Longer than the minute after which load balancers drop idle connections, so that they never reuse a closed one. */
const KEEP_ALIVE_MS = 65_000;

export async function listen(handler: RequestListener, host: string, port: number): Promise<Listener> {
  const underWay = new UnderWay();
  let closing = false;

  /** A client that is not told of the end would send its next request into it. */
  class Response extends ServerResponse {
    override writeHead(...head: unknown[]): this {
      if (closing) this.shouldKeepAlive = false;
      return super.writeHead(...(head as [number]));
    }
  }
  const server = createServer(
    { keepAliveTimeout: KEEP_ALIVE_MS, ServerResponse: Response as typeof ServerResponse },
    (request, response) => {
      underWay.begin();
      response.on("close", underWay.end);
      handler(request, response);
    },
  );

  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const taken = (error as NodeJS.ErrnoException).code === "EADDRINUSE";
    throw new SetupError(
      taken
        ? `Port ${port} of ${host} is in use. Stop what listens there, or choose another with --port.`
        : `Cannot listen on port ${port} of ${host}: ${messageOf(error)}. Check --host and --port.`,
      { cause: error },
    );
  }

  const shownHost = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : isIPv6(host) ? `[${host}]` : host;
  return {
    url: `http://${shownHost}:${(server.address() as AddressInfo).port}/graphql`,
    async close(timeoutMs) {
      closing = true;
      // http's own close() would also cut off answers that have ended but are not yet sent.
      const closed = new Promise((resolve) => NetServer.prototype.close.call(server, resolve));
      await underWay.drained(timeoutMs);
      server.close().closeAllConnections();
      await closed;
    },
  };
}
