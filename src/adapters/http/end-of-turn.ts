import timers from "node:timers";

/** This is taken now, since an application's tests may replace the timers with ones that never fire. */
const { setImmediate } = timers;

let ended: Promise<void> | undefined;

/**
 * Settles once Node has read all the sockets that are ready. The requests that wait for it then go on together. A write to
 * a socket wakes another process, so writing in a row, and not between all the other work, keeps the CPU's caches warm.
 */
export function endOfTurn(): Promise<void> {
  return (ended ??= new Promise((resolve) => {
    setImmediate(() => {
      ended = undefined;
      resolve();
    });
  }));
}
