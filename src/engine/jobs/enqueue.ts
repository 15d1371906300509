// `ctx.enqueue`.

import { defined, messageOf } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import { didYouMean } from "../../core/common/words";
import { SCALARS } from "../../core/scalars";
import { encodePayload } from "../../core/values/payload";
import type { RequestState } from "../request/request-state";
import { JOB_FORMAT } from "./stored";

export async function enqueue(
  request: RequestState,
  name: string,
  payload: unknown,
  options: unknown,
): Promise<string> {
  const { model, store, jobHandlers } = request.runtime;
  if (!model.jobs) throw new Error('ctx.enqueue needs the queue. Add "extend schema @jobs" to the model, and migrate.');
  if (request.mode !== "write") throw new Error("ctx.enqueue cannot run in a query. Make the field a mutation.");
  if (model.jobs.events.some((event) => event.name === name))
    throw new TypeError(`"${name}" is an event, which only its trigger queues. Give the job another name.`);
  if (!jobHandlers.has(name)) {
    const hint = didYouMean(name, jobHandlers.keys()) ?? "Add it to the export jobs of a file in resolvers/.";
    throw new TypeError(`The job "${name}" has no handler and no webhook. ${hint}`);
  }
  const data = JSON.stringify({ format: JOB_FORMAT, name, payload: encodePayload(payload, "ctx.enqueue") });
  const runAt = runAtOf(options);
  // The commit waits for the tracker's writes, so this one counts even if the caller does not await it.
  return request.tracker.enqueue(() => defined(store.jobs, "a queue").add(request.session, data, runAt));
}

function runAtOf(options: unknown = {}): string | undefined {
  if (!isJsonObject(options) || options instanceof Date || Object.keys(options).some((key) => key !== "runAt"))
    throw new TypeError("The options of ctx.enqueue are { runAt }.");
  if (options.runAt === undefined) return undefined;
  try {
    return SCALARS.DateTime.textForm({}).toText(SCALARS.DateTime.parse(options.runAt));
  } catch (cause) {
    throw new TypeError(`The runAt of ctx.enqueue is not a time. ${messageOf(cause)}`, { cause });
  }
}
