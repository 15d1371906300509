import { connect, Socket } from "node:net";
import { serialize } from "pg-protocol";
import type { Connection } from "./connection";

const TIMEOUT_MS = 2_000;

/** Asks the server, on a socket of its own, to stop whatever `connection` is running. No answer is ever sent. */
export function sendCancelRequest({ host, port, processID, secretKey, connection: { stream } }: Connection): void {
  // The host's name may stand for several machines.
  const address = (stream instanceof Socket ? stream.remoteAddress : undefined) ?? host;
  const socket = host.startsWith("/") ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, address);
  socket.setTimeout(TIMEOUT_MS, () => socket.destroy());
  socket.on("error", () => socket.destroy());
  // The server closes the socket. If the client closed it first, PgBouncer would drop the request.
  socket.resume().write(serialize.cancel(processID, secretKey));
}
