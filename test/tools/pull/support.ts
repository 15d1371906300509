import { randomBytes } from "node:crypto";
import { openDatabase } from "../../../src/databases/postgres/open";
import { postgresMigrations as dialect } from "../../../src/databases/postgres/schema/migrations";
import { checkMigrations } from "../../../src/engine/migrate/check";
import { newMigration } from "../../../src/engine/migrate/new";
import { loadProject } from "../../../src/tools/project/load";
import { pull, type PullChoices } from "../../../src/tools/pull/pull";
import { postgres } from "../../../src/databases/postgres";
import { createTestDatabase, serverUrl, sqlAt, type TestDatabase } from "../../support/database";
import { filesIn } from "../../support/folders";
import { startProject, type TestProject } from "../../support/project";

const load = (dir) => loadProject(dir, { dialect: postgres, generated: "write" });

export const pullFrom = (database, schemas?, dir = database.dir, choices = {}) =>
  pull({ ...choices, dir, dialect: postgres, database, schemas, loadProject: () => load(dir) });

/** The problems that `migrate check` finds, and the files that `migrate new` writes. */
export async function differences(database, dir = database.dir) {
  const { model } = load(dir);
  const { problems } = await checkMigrations({ dir, dialect, model, database });
  return [...problems, ...newMigration({ dir, dialect, model }).files];
}

/**
 * Builds a database on the server, pulls it, and serves the result. Where `sql` mentions `$role`, a new role with only
 * the privileges that it grants does the pulling and the serving. `owner` is a superuser's connection.
 */
export function usePulled({ sql, schemas, ...choices }: { sql: string; schemas?: string[] } & PullChoices) {
  const pulled = {} as TestProject & { owner: TestDatabase; report: string; sdl: string; typeOf(name: string): string };
  const role = sql.includes("$role") ? `espalier_test_${randomBytes(6).toString("hex")}` : undefined;
  beforeAll(async () => {
    const owner = (pulled.owner = await createTestDatabase());
    if (role) await owner.sql(`CREATE ROLE ${role} LOGIN PASSWORD 'test'`);
    await owner.sql(sql.replaceAll("$role", role ?? ""));
    const url = Object.assign(new URL(owner.url!), role && { username: role, password: "test" }).href;
    const database = await openDatabase({ dir: owner.dir, url });
    const report = await pullFrom(database, schemas, owner.dir, choices).finally(() => database.close());
    const files = filesIn(owner.dir, "schema");
    const sdl = Object.values(files).join("\n");
    const typeOf = (name) => new RegExp(`^type ${name} [^]*?^}`, "m").exec(sdl)?.[0];
    const expectedLogs = [/bypasses the row-level security/];
    Object.assign(pulled, await startProject({ files, db: url, sql: "SELECT", expectedLogs }), { report, sdl, typeOf });
  });
  afterAll(async () => {
    await pulled.close?.();
    await pulled.owner?.close();
    if (role) await sqlAt(serverUrl!, `DROP ROLE IF EXISTS ${role}`);
  });
  return pulled;
}

/** The names of a type's fields, or of an input type's. */
export async function fieldsOf(project, type: string): Promise<string[]> {
  const { __type } = await project.data(`{ __type(name: "${type}") { fields { name } inputFields { name } } }`);
  return (__type?.fields ?? __type?.inputFields ?? []).map(({ name }) => name);
}
