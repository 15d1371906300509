// One attempt at one job.

import { parseJson, stringifyJson } from "../../core/common/json";
import type { Limits } from "../../core/common/limits";
import type { RowEvent } from "../../core/model/model";
import { SCALARS } from "../../core/scalars";
import { decodePayload } from "../../core/values/payload";
import { createContext } from "../request/create-context";
import { RequestState } from "../request/request-state";
import type { Runtime } from "../request/runtime";
import { rowInstance, rowJson } from "./event-rows";
import type { Attempt, JobQueue } from "./queue";
import { JOB_FORMAT, type StoredEvent, type StoredJob, type StoredRow } from "./stored";

export class JobAttempt {
  readonly #request: RequestState;
  readonly #abort = new AbortController();
  #reject?: (reason: Error) => void;

  constructor(
    private readonly runtime: Runtime,
    private readonly queue: JobQueue,
    limits: Limits,
    readonly job: Attempt,
    private readonly stored: StoredJob,
  ) {
    this.#request = new RequestState(runtime, { viewer: null, operator: true, requestId: job.id }, limits);
    this.#request.begin("write", true);
  }

  /** It gives true if the job was completed along with the handler's writes, and false if it is yet to be. */
  async run(): Promise<boolean> {
    const request = this.#request;
    const { timeoutMs } = request.limits;
    const timer = setTimeout(() => {
      this.cancel(new Error(`It took longer than jobs.timeoutSeconds, which is ${timeoutMs / 1000}.`));
    }, timeoutMs);
    try {
      // The user's code may never return, so a cancellation does not wait for it.
      await new Promise((resolve, reject) => {
        this.#reject = reject;
        this.#handle().then(resolve, reject);
      });
      if (!this.queue.isInUse(request.session) && request.tracker.messages.length === 0) return false;
      if (!(await this.queue.completeIn(request.session, this.job)))
        throw new Error("It was given up as abandoned while it ran, so its writes are undone.");
      await request.commit();
      return true;
    } finally {
      clearTimeout(timer);
      await request.session.rollback();
    }
  }

  cancel(reason: Error): void {
    this.#request.cancel(reason);
    this.#reject?.(reason);
    this.#abort.abort(reason);
  }

  async #handle(): Promise<void> {
    const { runtime, stored, job } = this;
    const { name, format } = stored;
    if (format !== JOB_FORMAT) throw new Error(`It has format ${format}. Upgrade Espalier to run it.`);
    const handler = runtime.jobHandlers.get(name);
    if (!handler) throw new Error("It has no handler and no webhook. Add one, or discard the job.");
    const event = runtime.model.jobs?.events.find((each) => each.name === name);
    const payloadOf = (ofText: typeof decodePayload, ofRow: (event: RowEvent, row: StoredRow) => unknown) => {
      if ("payload" in stored && !event) return ofText(stored.payload);
      if ("action" in stored && event) return changeOf(stored, (row) => ofRow(event, row));
      throw new Error(event ? "It was queued before its name became an event's." : "Its @event has left the model.");
    };
    const { signal } = this.#abort;
    if (handler.kind === "webhook") {
      const data = payloadOf(
        ({ json }) => parseJson(json),
        (event, row) => rowJson(runtime.forms, event, row),
      );
      const timestamp = SCALARS.DateTime.serialize(SCALARS.DateTime.parse(stored.at));
      return handler.post(job.id, stringifyJson({ type: name, timestamp, data }), signal);
    }
    const payload = payloadOf(decodePayload, (event, row) => rowInstance(runtime, event, row));
    await handler.run({ id: job.id, name, attempt: job.attempt, payload, signal }, createContext(this.#request));
    await this.#request.tracker.settled();
  }
}

function changeOf({ action, before, after }: StoredEvent, read: (row: StoredRow) => unknown): object {
  return { action, before: before && read(before), after: after && read(after) };
}
