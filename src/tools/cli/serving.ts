import type { Log } from "../../adapters/http/log";
import { print } from "./command";

/** Says that the server is up, and resolves when it is told to stop. A second signal ends the process at once. */
export function serveUntilSignal(url: string, log: Log): Promise<void> {
  // A promise that a resolver forgot to await must not take every other request down with it.
  process.on("unhandledRejection", (error) => log.error(error));
  return new Promise((resolve) => {
    const stop = () => {
      process.off("SIGINT", stop).off("SIGTERM", stop);
      resolve();
    };
    process.on("SIGINT", stop).on("SIGTERM", stop);
    print(`Espalier is ready at ${url}`);
  });
}
