// Runs the statements of a migration file, under the same settings whatever the role or an earlier file has set.

import { StatementError, type ScriptFile, type ScriptStatement } from "../../../engine/migrate/schema-dialect";
import type { PostgresDatabase, PostgresSession } from "../connection/database";
import { literal, param, sql } from "../sql";
import { qualified } from "./ddl";
import { effectsOf } from "./effects";
import { explainFailure } from "./failures";
import { readDefaultSchema, schemaExists } from "./ledger";
import { insertsFor } from "./pg-dump";
import { inSession, rowsOf } from "./session";
import type { TableLocks } from "./table-locks";

type Scope = "transaction" | "connection";

/** `transaction_timeout` exists from PostgreSQL 17 on. */
export async function liftTimeouts(session: PostgresSession, scope: Scope, lockTimeoutMs?: number): Promise<void> {
  const timeouts = {
    transaction_timeout: 0,
    statement_timeout: 0,
    idle_in_transaction_session_timeout: 0,
    lock_timeout: lockTimeoutMs,
  };
  await rowsOf(
    session,
    sql`SELECT set_config(key, value, ${param(String(scope === "transaction"))})
      FROM json_each_text(${param(JSON.stringify(timeouts))}::json) WHERE current_setting(key, true) IS NOT NULL`,
  );
}

/** Puts the schema of the earlier migrations first on the search path, if this role's path starts with another. */
export async function useDefaultSchema(session: PostgresSession, scope: Scope): Promise<void> {
  await rowsOf(
    session,
    sql`SELECT set_config('search_path', array_to_string(ARRAY(SELECT quote_ident(each)
          FROM unnest(schema || current_schemas(false)) AS each), ', '), ${param(String(scope === "transaction"))})
      FROM coalesce(${param((await readDefaultSchema(session)) ?? null)}::name,
        CASE WHEN current_setting('search_path') IN ('', '""') THEN 'public' END::name) AS schema
      WHERE schema IS NOT NULL AND schema IS DISTINCT FROM current_schema()`,
  );
}

/** These may decide which tables the names in a file mean, so those at its start run before the tables are locked. */
const SETTING = /^(SET\b|SELECT\s+(pg_catalog\.)?set_config\b)/i;

export async function runInTransaction(
  session: PostgresSession,
  { statements }: ScriptFile,
  locks: TableLocks | undefined,
): Promise<void> {
  const restoreRole = await rememberRole(session);
  const firstChange = statements.find((statement) => !SETTING.test(statement.sql));
  const mayRerun = (error: unknown): never => {
    if (error instanceof StatementError) locks?.statementFailed(error);
    throw error;
  };
  for (const statement of statements) {
    if (statement === firstChange) await locks?.take(session, statements);
    await runStatement(session, statement, true).catch(mayRerun);
  }
  // Deferred constraints are checked here and not at the commit, so that their failure is reported as the file's.
  await execute(session, "SET CONSTRAINTS ALL IMMEDIATE").catch(mayRerun);
  await restoreRole();
  await session.resetSettings();
  await liftTimeouts(session, "transaction");
}

/** A pooler passes this setting on to each connection that it uses, and every role can see it. */
const APPLICATION_NAME = literal("espalier migration");

/** A statement outside a transaction holds no migration lock, and goes on when its process is killed. */
export const NO_STATEMENT_IS_LEFT = sql`SELECT NOT EXISTS (SELECT FROM pg_stat_activity
  WHERE datname = current_database() AND application_name = ${APPLICATION_NAME}
    AND pid <> pg_backend_pid() AND pid IN (SELECT pid FROM pg_locks))`;

export function runUnlocked(database: PostgresDatabase, { statements }: ScriptFile): Promise<void> {
  return inSession(database, "single", async (session) => {
    const restoreRole = await rememberRole(session);
    // Behind a pooler, these settings would stay on a connection that other clients use.
    if (!(await session.behindPooler())) {
      await liftTimeouts(session, "connection", 0);
      await useDefaultSchema(session, "connection");
    }
    await rowsOf(session, sql`SET application_name = ${APPLICATION_NAME}`);
    const restore = async (): Promise<void> => {
      await restoreRole();
      await session.resetSettings();
    };
    try {
      for (const statement of statements) await runStatement(session, statement, false);
    } catch (error) {
      // The file may have failed inside a transaction of its own, or the connection may be gone.
      await session
        .script("ROLLBACK")
        .then(restore)
        .catch(() => undefined);
      throw error;
    }
    await restore();
  });
}

/** Gives a function that undoes a file's SET ROLE and SET SESSION AUTHORIZATION. */
async function rememberRole(session: PostgresSession): Promise<() => Promise<void>> {
  const [[user = null, role = null] = []] = await rowsOf(session, sql`SELECT session_user, current_setting('role')`);
  return async () => {
    for (const [name, value] of Object.entries({ session_authorization: user, role })) {
      const [key, old] = [literal(name), param(value)];
      await rowsOf(session, sql`SELECT set_config(${key}, ${old}, false) WHERE current_setting(${key}) <> ${old}`);
    }
  };
}

function runStatement(session: PostgresSession, statement: ScriptStatement, inTransaction: boolean): Promise<void> {
  const { sql: text, rows, line } = statement;
  return explained(line, async () => {
    if (text.startsWith("\\")) throw new Error(`Only psql can run ${text.split(/\s/)[0] ?? ""}. Remove that line.`);
    for (const effect of effectsOf(text)) {
      // PostgreSQL asks for the right to create schemas before it looks at IF NOT EXISTS. A dump may create these two.
      const isOptional =
        effect.kind === "createSchema" && (effect.ifNotExists || ["espalier", "public"].includes(effect.name));
      if (isOptional && /^CREATE/i.test(text) && (await schemaExists(session, effect.name))) return;
      if (effect.kind === "createIndex")
        await dropIfInvalid(session, qualified(effect.table), effect.name, inTransaction);
    }
    for (const each of rows === undefined ? [text] : insertsFor(text, rows)) await session.script(each);
  });
}

/** A concurrent build that failed leaves an invalid index, which IF NOT EXISTS would take for a finished one. */
async function dropIfInvalid(
  session: PostgresSession,
  table: string,
  name: string,
  inTransaction: boolean,
): Promise<void> {
  const rows = await rowsOf(
    session,
    sql`SELECT indexrelid::regclass FROM pg_index JOIN pg_class ON oid = indexrelid
      WHERE indrelid = to_regclass(${param(table)}) AND relname = ${param(name)}::name AND relkind = 'i' AND NOT indisvalid`,
  );
  const index = rows[0]?.[0];
  if (index) await session.script(`DROP INDEX ${inTransaction ? "" : "CONCURRENTLY "}${index}`);
}

export function execute(session: PostgresSession, text: string): Promise<void> {
  return explained(undefined, () => session.script(text));
}

async function explained(line: number | undefined, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (cause) {
    throw new StatementError(explainFailure(cause), line, { cause });
  }
}
