import type { MetricsServer } from "../../adapters/prometheus/serve";
import { SetupError } from "../../core/common/errors";
import type { LoadedApp } from "./load";

/** Opens the metrics port, if the settings name one. Only then is Prometheus's library loaded. */
export async function openMetrics({ settings, log }: LoadedApp): Promise<MetricsServer | undefined> {
  const { port, host } = settings.metrics ?? {};
  if (port === undefined) return undefined;
  if (port !== 0 && port === settings.port)
    throw new SetupError(`The metrics need a port of their own, and ${port} is the API's. Change --metrics-port.`);
  const { serveMetrics } = await import("../../adapters/prometheus/serve.js");
  return serveMetrics(port, log, host);
}
