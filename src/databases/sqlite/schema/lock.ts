// Lets one process migrate a file at a time. The file's own write lock will not do: it cannot tell a migration, which is
// worth any wait, from another program's transaction, and a migration outside a transaction does not hold it.

import { appendFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, SetupError } from "../../../core/common/errors";
import type { PortableSession } from "../../portable/database";
import { execute } from "../../portable/schema/session";
import { quoteText } from "../sql";
import { isBusy } from "./failures";

const POLL_MS = 100;

/** Locks an empty database beside the real one. The lock ends when the session's connection closes, or its process dies. */
export async function lockMigrations(session: PortableSession, onWait: () => void): Promise<void> {
  const [main] = await execute(session, "SELECT file FROM pragma_database_list WHERE name = 'main'");
  const file = `${String(main?.[0])}-lock`;
  try {
    await appendFile(file, "");
    await execute(session, "PRAGMA busy_timeout = 0");
    for (let waited = false; !(await tryLock(session, file)); waited = true) {
      if (!waited) onWait();
      // Two processes that tried in step could block each other for ever.
      await sleep(POLL_MS * (0.5 + Math.random()));
    }
  } catch (cause) {
    const hint = "Migrate as a user that may write that file and its folder.";
    throw new SetupError(`Cannot lock ${file} against other migrations: ${messageOf(cause)}. ${hint}`, { cause });
  }
}

async function tryLock(session: PortableSession, file: string): Promise<boolean> {
  let isAttached = false;
  try {
    await execute(session, `ATTACH ${quoteText(file)} AS espalier_lock`);
    isAttached = true;
    for (const setting of [
      "journal_mode = MEMORY",
      "synchronous = OFF",
      "locking_mode = EXCLUSIVE",
      "user_version = 1",
    ])
      await execute(session, `PRAGMA espalier_lock.${setting}`);
    return true;
  } catch (error) {
    if (!isBusy(error)) throw error;
    if (isAttached) await execute(session, "DETACH espalier_lock");
    return false;
  }
}
