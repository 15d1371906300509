import { readFileSync } from "node:fs";
import path from "node:path";
import { Worker } from "node:worker_threads";
import type { FromWorker, ToWorker, WorkerSettings } from "./messages";

/** A worker needs compiled code, so this names dist/ even when the tests run this file from src/. */
const WORKER_FILE = path.resolve(__dirname, "../../../../dist/databases/postgres/embedded/worker.js");

/** Enough that PostgreSQL's own check of its stack depth comes first, which is an ordinary error. */
const STACK_MB = 64;

declare const WebAssembly: { Module: new (bytes: Uint8Array) => object };
let compiled: object | undefined;

/** Kept here, the machine code outlives a thread, and the next one starts with it. */
function compiledPostgres(): object {
  const file = path.join(path.dirname(require.resolve("@electric-sql/pglite")), "pglite.wasm");
  return (compiled ??= new WebAssembly.Module(readFileSync(file)));
}

interface Waiter {
  resolve(reply: Uint8Array): void;
  reject(error: Error): void;
}

/** One life of the embedded database, in a worker thread so that it neither blocks requests nor outlasts a cancel. */
export class Thread {
  readonly ready: Promise<unknown>;
  /** Gives the reason, and never rejects. */
  readonly ended: Promise<string>;
  /** For the one connection, which may be idle when the thread ends. */
  onEnd: ((error: Error) => void) | undefined;
  readonly #worker: Worker;
  readonly #waiting: Waiter[] = [];
  #why: string | undefined;

  constructor(dataDir: string) {
    const settings: WorkerSettings = { dataDir, wasm: compiledPostgres() };
    // The application's own flags, such as a loader for its TypeScript, would only slow the start.
    this.#worker = new Worker(WORKER_FILE, {
      workerData: settings,
      execArgv: [],
      resourceLimits: { stackSizeMb: STACK_MB },
    });
    this.ready = this.#nextReply();
    this.#worker.on("message", (message: FromWorker) => {
      if (message === "ready") this.#waiting.shift()?.resolve(new Uint8Array());
      else if ("failure" in message) this.#why ??= message.failure;
      else this.#waiting.shift()?.resolve(message);
    });
    this.#worker.on("error", (error) => (this.#why ??= error.message));
    this.ended = new Promise((resolve) => {
      this.#worker.once("exit", () => {
        const why = (this.#why ??= "it was closed");
        for (const waiter of this.#waiting.splice(0)) waiter.reject(new Error(why));
        this.onEnd?.(new Error(why));
        resolve(why);
      });
    });
  }

  get alive(): boolean {
    return this.#why === undefined;
  }

  send(messages: Uint8Array): Promise<Uint8Array> {
    if (!this.alive) return Promise.reject(new Error(this.#why));
    this.#worker.postMessage(messages satisfies ToWorker);
    return this.#nextReply();
  }

  /** The only way to stop a statement. To the data it is a crash, which the next start recovers from. */
  kill(why: string): void {
    this.#why ??= why;
    void this.#worker.terminate();
  }

  async close(): Promise<void> {
    this.#worker.postMessage("close" satisfies ToWorker);
    await this.ended;
  }

  #nextReply(): Promise<Uint8Array> {
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }
}
