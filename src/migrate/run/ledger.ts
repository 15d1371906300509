import { SetupError } from "../../common/errors";
import { param, sql } from "../../common/sql";
import type { Session } from "../../database/database";
import { qualified, shown } from "../layout/text";
import type { Migration } from "./migration";
import { isTrue, rowsOf } from "./session";

const FORMAT = "1";

/** The checksum of each file that a database has had, by name. It is null where the file did not need to run. */
export type Ledger = ReadonlyMap<string, string | null>;

const EXISTS = sql`SELECT to_regclass('espalier.migration') IS NOT NULL`;

export async function readLedger(session: Session): Promise<Ledger> {
  if (!(await isTrue(session, EXISTS))) return new Map();
  const rows = await rowsOf(session, sql`SELECT name, checksum, format FROM espalier.migration`);
  const format = rows.find((row) => row[2] !== FORMAT)?.[2];
  if (format)
    throw new SetupError(
      `The database's list of migrations has format ${format}, and this Espalier reads format ${FORMAT}. Upgrade Espalier.`,
    );
  return new Map(rows.map(([name, checksum]) => [name ?? "", checksum ?? null]));
}

export async function createOwnSchema(session: Session): Promise<void> {
  // IF NOT EXISTS would ask for the right to create schemas even where an administrator has made this one.
  if (await isTrue(session, sql`SELECT to_regnamespace('espalier') IS NULL`))
    await session.script("CREATE SCHEMA espalier");
}

export async function record(session: Session, name: string, checksum: string | null): Promise<void> {
  if (!(await isTrue(session, EXISTS))) {
    await createOwnSchema(session);
    await session.script(`CREATE TABLE espalier.migration (
      name text PRIMARY KEY,
      checksum text,
      format smallint NOT NULL DEFAULT ${FORMAT},
      applied_at timestamptz NOT NULL DEFAULT now())`);
  }
  await rowsOf(
    session,
    sql`INSERT INTO espalier.migration (name, checksum) VALUES (${param(name)}, ${param(checksum)})`,
  );
}

/** A sentence for each file that is no longer what ran. */
export function changedFiles(migrations: readonly Migration[], ledger: Ledger): string[] {
  return migrations
    .filter(({ name, checksum }) => (ledger.get(name) ?? checksum) !== checksum)
    .map(({ name }) => `migrations/${name} has changed since it ran. Restore it, and put the change in a new file.`);
}

/** Whether `migration` is a baseline whose tables and columns are all there. It fails if only some are. */
export async function isInPlace(session: Session, { name, adopts = [] }: Migration): Promise<boolean> {
  if (adopts.length === 0) return false;
  const objects = adopts.map(([schema, table, column]) => ({
    table: { schema: schema ?? undefined, name: table },
    column,
  }));
  const wanted = JSON.stringify(
    objects.map(({ table, column }) => ({ relation: qualified(table), attribute: column })),
  );
  const rows = await rowsOf(
    session,
    sql`SELECT to_regclass(relation) IS NOT NULL AND (attribute IS NULL OR EXISTS (
          SELECT FROM pg_attribute WHERE attrelid = to_regclass(relation) AND attname = attribute))
        FROM json_to_recordset(${param(wanted)}::json) AS wanted(relation text, attribute text)`,
  );
  const missing = objects.filter((_, index) => rows[index]?.[0] !== "t");
  // Columns are added only where they are missing, but tables cannot be.
  const someTable = objects.some((object) => object.column === undefined && !missing.includes(object));
  if (missing.length === 0 || !someTable) return missing.length === 0;
  throw new SetupError(
    `The database has only part of the baseline migrations/${name}: it lacks ${missing.map(({ table, column }) => shown(table, column)).join(", ")}. ` +
      "Create what is missing from the statements in that file.",
  );
}
