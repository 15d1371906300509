// Start-up checks of the roles that requests run as.

import { DatabaseError } from "pg";
import { SetupError } from "../../core/common/errors";
import { listed } from "../../core/common/words";
import type { Entity, Model } from "../../core/model/model";
import { displayName } from "../../engine/migrate/layout/layout";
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

/** `role` is undefined for the connection's own, in a model without `@rowSecurity`. */
export function bypassWarning(entities: readonly Entity[], role: string | undefined): string[] {
  if (entities.length === 0) return [];
  const tables = listed([...new Set(entities.map(({ table }) => displayName(table)))], "and");
  const subject = role === undefined ? "This role" : `The role ${JSON.stringify(role)}`;
  const fix = role === undefined ? 'Add "extend schema @rowSecurity", or connect as' : "If they should, use";
  return [
    `${subject} bypasses the row-level security of ${tables}, so no policy there applies to its requests. ` +
      `${fix} a role that does not own these tables, is no superuser and lacks BYPASSRLS.`,
  ];
}
