import { AsyncLocalStorage } from "node:async_hooks";
import type { Session } from "../database/database";
import { started } from "../database/unawaited";
import type { WriteScope } from "./scope";

/** Writes that wait for each other: a row's lock does not keep out its own transaction. */
interface Line {
  last: Promise<unknown>;
}

const lines = new WeakMap<Session, Line>();
const insideHooks = new AsyncLocalStorage<{ readonly session: Session; readonly line: Line }>();
let runningHooks = 0;

/** Runs the user's code's writes one after another. GraphQL does that already for a client's. */
export function inTurn<T>({ origin, session }: WriteScope, write: () => Promise<T>): Promise<T> {
  if (origin === "client") return write();
  const inner = insideHooks.getStore();
  const line = inner?.session === session ? inner.line : (lines.get(session) ?? { last: Promise.resolve() });
  if (line !== inner?.line) lines.set(session, line);
  const result = line.last.then(write);
  line.last = result.catch(() => undefined);
  return started(session, result);
}

/** Gives the writes that hooks make a line of their own, since they cannot wait for the write that waits for them. */
export async function withinTurn(scope: WriteScope, hooks: () => Promise<void>): Promise<void> {
  if (scope.origin === "client") return hooks();
  runningHooks++;
  try {
    await insideHooks.run({ session: scope.session, line: { last: Promise.resolve() } }, hooks);
  } finally {
    // While it is on, it slows every promise of the process.
    if (--runningHooks === 0) insideHooks.disable();
  }
}
