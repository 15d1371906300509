import type { Session } from "./database";

/** A write of several statements that the user's code forgot to await must not be committed halfway. */
const underWay = new WeakMap<Session, Set<Promise<unknown>>>();

/** Notes a write that the user's code has started. */
export function started<T>(session: Session, write: Promise<T>): Promise<T> {
  const writes = underWay.get(session) ?? new Set();
  underWay.set(session, writes.add(write));
  return write.finally(() => writes.delete(write));
}

/** Waits for those writes, and for any that follow on from them. */
export async function writesSettled(session: Session): Promise<void> {
  const writes = underWay.get(session);
  while (writes?.size) {
    await Promise.allSettled(writes);
    await new Promise(setImmediate);
  }
}
