import { setTimeout as sleep } from "node:timers/promises";

/** Repeats `check` until it neither throws nor gives `false`, and gives its result. */
export async function eventually<T>(check: () => T | Promise<T>, timeoutMs = 60_000): Promise<T> {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(25)) {
    try {
      const result = await check();
      if (result === false) throw new Error(`It never became true: ${check}`);
      return result;
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
