// Start-up checks of the roles that requests run as.

import { DatabaseError } from "pg";
import { SetupError } from "../../core/common/errors";
import type { Model } from "../../core/model/model";
import type { Connections, PostgresSession } from "./connection/database";
import { inSession, rowsOf } from "./schema/session";
import { param, quoteName, sql } from "./sql";

export function rolesOf({ rowSecurity }: Model): string[] {
  if (!rowSecurity) return [];
  const { roles, anonymous } = rowSecurity;
  return [...new Set(anonymous === undefined ? roles : [...roles, anonymous])];
}

/** Runs `work` as a role of `@rowSecurity`. It fails with a `SetupError` unless the connection can take that role. */
export function inRole<T>(
  connections: Connections,
  role: string,
  work: (session: PostgresSession) => Promise<T>,
): Promise<T> {
  return inSession(connections, "single", async (session) => {
    // Setting the role would not be enough of a test: "none" means the connection's own, and a long name is cut.
    const [found] = await rowsOf(session, sql`SELECT session_user FROM pg_roles WHERE rolname::text = ${param(role)}`);
    const start = `@rowSecurity names the role ${JSON.stringify(role)}`;
    if (!found) throw new SetupError(`${start}, which the database lacks. Correct the name, or use CREATE ROLE.`);
    session.setIdentity({ role, claims: {} });
    await rowsOf(session, sql`SELECT 1`).catch((cause: unknown) => {
      if (!(cause instanceof DatabaseError) || cause.code !== "42501") throw cause;
      const grant = `GRANT ${quoteName(role)} TO ${quoteName(found[0] ?? "")}`;
      throw new SetupError(`${start}, which this connection may not switch to. Run: ${grant}`, { cause });
    });
    return work(session);
  });
}
