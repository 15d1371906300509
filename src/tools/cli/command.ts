import { inspect } from "node:util";
import type { Log } from "../../adapters/http/log";
import { EspalierError, messageOf, SetupError } from "../../core/common/errors";

/** The flags that every command takes. */
export interface Flags {
  readonly dir: string;
  readonly db?: string;
  readonly verbose?: boolean;
}

export interface FlagSpec {
  /** The flag in commander's syntax, such as `--port <number>`. */
  readonly flag: string;
  readonly description: string;
  /** The flag may be given several times, and the command receives an array. */
  readonly repeatable?: boolean;
  readonly choices?: readonly string[];
  /** Throws `UsageError` for a bad value. */
  readonly parse?: (text: string) => unknown;
}

/** Describes a command for `--help` and for parsing. Its code is loaded only when it runs. */
export interface CommandSpec {
  /** The full name, such as `dev` or `migrate new`. */
  readonly name: string;
  /** The positional arguments, such as `<entity> <file>` or `[dir]`. */
  readonly arguments?: string;
  readonly description: string;
  readonly flags?: readonly FlagSpec[];
  readonly examples: readonly string[];
  readonly load: () => Promise<{ main(args: string[], flags: Flags): Promise<void> | void }>;
}

/** The arguments or flags are wrong. The process exits with status 2. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** Writes a result to standard output. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Writes progress or advice to standard error. */
export function note(text: string): void {
  process.stderr.write(`${text}\n`);
}

export function describeFailure(error: unknown, { verbose }: Pick<Flags, "verbose">): string {
  if (verbose) return inspect(error);
  const explained = error instanceof SetupError || error instanceof EspalierError || error instanceof UsageError;
  return explained ? error.message : `${messageOf(error)}\nAdd --verbose to see where this came from.`;
}

/** A plain-text log for a terminal, with no line for each request. */
export function textLog(flags: Pick<Flags, "verbose">): Log {
  return { request: () => undefined, info: note, warn: note, error: (error) => note(describeFailure(error, flags)) };
}

/** Calls `stop` on the first SIGINT or SIGTERM. A second one ends the process. Returns a function that stops listening. */
function onSignal(stop: () => void): () => void {
  const release = () => void process.off("SIGINT", listener).off("SIGTERM", listener);
  function listener(): void {
    release();
    stop();
  }
  process.on("SIGINT", listener).on("SIGTERM", listener);
  return release;
}

/** For a command that keeps running. It resolves on SIGINT or SIGTERM. */
export function runUntilSignal(log: Log): Promise<void> {
  // A promise that the user's code forgot to await must not crash the process.
  process.on("unhandledRejection", (error) => log.error(error));
  return new Promise((resolve) => void onSignal(resolve));
}

/** Prints the server's URL, and resolves on SIGINT or SIGTERM. */
export function serveUntilSignal(url: string, log: Log): Promise<void> {
  const stopped = runUntilSignal(log);
  print(`Espalier is ready at ${url}`);
  return stopped;
}

/** Gives `work` a signal that SIGINT or SIGTERM aborts, so that it can roll back. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const release = onSignal(() => controller.abort(new SetupError("Interrupted.")));
  return work(controller.signal).finally(release);
}
