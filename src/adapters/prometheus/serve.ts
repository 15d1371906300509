import type { RequestListener } from "node:http";
import { listen } from "../http/listen";
import type { Log } from "../http/log";
import { isLocalHost } from "../http/origins";
import { respond } from "../http/respond";
import { Metrics } from "./metrics";

export interface MetricsSettings {
  /** With 0, any free port. */
  readonly port?: number;
  /** Default: 127.0.0.1, whatever the API's `host` is, since the metrics need no token. */
  readonly host?: string;
}

export interface MetricsServer {
  readonly metrics: Metrics;
  readonly url: string;
  close(): Promise<void>;
}

const CLOSE_TIMEOUT_MS = 1_000;

export async function serveMetrics(port: number, log: Log, host = "127.0.0.1"): Promise<MetricsServer> {
  const metrics = new Metrics();
  const handler: RequestListener = ({ url = "", method, headers }, response) => {
    const send = (status: number, body: string, more?: Record<string, string>) =>
      respond(response, status, { "content-type": "text/plain; charset=utf-8", ...more }, body);
    // As for the API, this stops a web page from reading a local port through DNS rebinding.
    if (isLocalHost(host) && !isLocalHost(headers.host ?? ""))
      return void send(
        403,
        "This port answers only requests addressed to localhost. Set metrics.host to change that.\n",
      );
    if (url.split("?")[0] !== "/metrics") return void send(404, "The metrics are at /metrics.\n");
    if (method !== "GET" && method !== "HEAD") return void send(405, "Use GET.\n", { allow: "GET, HEAD" });
    metrics.text().then(
      (text) => send(200, text, { "content-type": metrics.contentType }),
      (error: unknown) => {
        log.error(error);
        send(500, "The metrics could not be read. The log has the cause.\n");
      },
    );
  };
  const listener = await listen(handler, { host, port }, "--metrics-");
  const url = new URL("metrics", listener.url).href;
  log.info(`The metrics are at ${url}`);
  return { metrics, url, close: () => listener.close(CLOSE_TIMEOUT_MS) };
}
