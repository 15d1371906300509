import { EspalierError } from "../common/errors";
import { RELEASE, SAVEPOINT } from "../sql/write/transaction";
import { markAfterCommits } from "./hooks/after-commit";
import type { WriteScope } from "./scope";
import { LostRace } from "./store/store";
import { inTurn } from "./turns";
import type { PreparedWrite } from "./write";

/** Each lost race is another request's success, so only a crowd that keeps creating this one's keys gets here. */
const MOST_ATTEMPTS = 50;

export interface Attempt<T> {
  readonly prepared: PreparedWrite;
  /** Runs once the write is done. */
  readonly result: () => Promise<T>;
}

/** Prepares and applies a write, anew whenever another request creates a row that it was about to. */
export function attemptWrite<T>(scope: WriteScope, prepare: (scope: WriteScope) => Promise<Attempt<T>>): Promise<T> {
  return inTurn(scope, async () => {
    const paid = { writeRows: 0, passwords: 0 };
    for (let attempt = 1; ; attempt++) {
      const { prepared, result } = await prepare(counting(scope, paid));
      try {
        if (await applied(scope, prepared)) return await result();
        if (attempt === MOST_ATTEMPTS) throw raced();
      } catch (error) {
        // The user's code may catch the error, and must not then commit half of a write.
        if (scope.origin === "code") scope.session.cancel(error instanceof Error ? error : new Error(String(error)));
        throw error;
      }
    }
  });
}

/** False if it lost a race, and all that it did is undone. */
async function applied({ session, origin }: WriteScope, { needsUndo, apply }: PreparedWrite): Promise<boolean> {
  const sent = session.clientStatements;
  const withdrawAfterCommits = markAfterCommits(session);
  if (needsUndo) await session.query(SAVEPOINT);
  let won = true;
  try {
    await apply();
  } catch (error) {
    if (!(error instanceof LostRace)) throw error;
    // Code that runs beside this write may have had its own statements undone, or refused.
    if (origin === "code" && session.clientStatements > sent) throw raced();
    if (needsUndo) await session.recover();
    withdrawAfterCommits();
    won = false;
  }
  if (needsUndo) await session.query(RELEASE);
  return won;
}

function raced(): EspalierError {
  return new EspalierError(
    "ABORTED",
    "Another request created the same row first, and nothing was written. Send it again.",
  );
}

/** The scope for one attempt, which pays only for what goes beyond the attempts before it. */
function counting(scope: WriteScope, paid: Record<"writeRows" | "passwords", number>): WriteScope {
  const used = { writeRows: 0, passwords: 0 };
  const spend: WriteScope["spend"] = (limit, count) => {
    used[limit] += count;
    if (used[limit] > paid[limit]) scope.spend(limit, used[limit] - paid[limit]);
    paid[limit] = Math.max(paid[limit], used[limit]);
  };
  return { ...scope, spend };
}
