import { fingerprintOf } from "../../../../engine/migrate/layout/digest";
import type { Layout } from "../../../../engine/migrate/layout/layout";
import type { Migration } from "./migration";

/** What the embedded database does with the files that it has not had. */
interface CatchUp {
  /** Whether it ends with the structure of `layout.json`, in place of its own. */
  readonly takesLayout: boolean;
  readonly beforeFollowing: readonly Migration[];
  /** Generated files whose changes it has made, or will make, by following the model. */
  readonly passedOver: readonly Migration[];
  readonly afterFollowing: readonly Migration[];
}

/**
 * Generated files run from the one that was written for exactly the database's layout, or all of them if it has none
 * of its own. Those before it are passed over. A hand-written file always runs.
 */
export function planCatchUp(pending: readonly Migration[], own: Layout | undefined): CatchUp {
  const fingerprint = own && pending.length > 0 ? fingerprintOf(own) : undefined;
  const start = own ? pending.findIndex(({ startsAt }) => startsAt === fingerprint) : 0;
  const passedOver = pending.filter(({ layout }, index) => layout && (start < 0 || index < start));
  // What was written by hand after a file that is passed over may need that file's changes.
  const firstLate = start < 0 && passedOver[0] ? pending.indexOf(passedOver[0]) : pending.length;
  const running = (files: readonly Migration[]): Migration[] => files.filter((file) => !passedOver.includes(file));
  return {
    takesLayout: start >= 0,
    beforeFollowing: running(pending.slice(0, firstLate)),
    passedOver,
    afterFollowing: running(pending.slice(firstLate)),
  };
}
