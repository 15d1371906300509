import type { Session } from "../../database/database";
import type { WriteScope } from "../scope";

type Call = () => unknown;

/** The calls that a transaction has earned so far. One that is taken off the list is not made. */
const earned = new WeakMap<Session, Call[]>();

export function callAfterCommit(scope: WriteScope, call: Call): void {
  const calls = earned.get(scope.session) ?? [];
  earned.set(scope.session, calls);
  const index = calls.push(call) - 1;
  scope.afterCommit(() => calls[index] === call && call());
}

/** Gives a function that withdraws the calls earned from now on, for when their writes are undone. */
export function markAfterCommits(session: Session): () => void {
  const count = earned.get(session)?.length ?? 0;
  return () => void earned.get(session)?.splice(count);
}
