import type { Database } from "../database/database";
import type { Model } from "../model/model";
import { adoptExisting, type Adoption } from "./catalogue/adopt";
import { dump, type DumpRequest } from "./catalogue/dump";
import { findRelations } from "./catalogue/observe";
import { diff } from "./diff";
import { readLayout, readMigrations, writeMigrations } from "./folder";
import { digestOf } from "./layout/file";
import type { Layout } from "./layout/layout";
import { layoutOf } from "./layout/of-model";
import { qualified } from "./layout/text";
import { listed } from "./report";
import { marksText, type Adopted } from "./run/migration";
import { inSession } from "./run/session";

export interface BaselineOptions {
  readonly dir: string;
  readonly model: Model;
  readonly database: Database;
}

const INTRODUCTION = `-- What "espalier pull" found. It runs on an empty database, and counts as applied where these tables exist.
SET LOCAL check_function_bodies = off;`;

/**
 * Takes into `layout.json` the tables and columns that the model maps and only the database has, and writes the
 * migration that creates them elsewhere. It writes nothing if there are none, and only reads the database.
 */
export async function writeBaseline({
  dir,
  model,
  database,
}: BaselineOptions): Promise<{ file?: string; notes: string[] }> {
  const existing = readMigrations(dir);
  const previous = readLayout(dir, existing);
  const wanted = layoutOf(model);
  const found = await inSession(database, "snapshot", async (session) => {
    const adoption = await adoptExisting(session, previous, wanted);
    const nothing = adoption.tables.length + adoption.columns.length === 0;
    return nothing ? undefined : { adoption, ...(await dump(session, requestFor(adoption, previous))) };
  });
  if (!found) return { notes: [] };

  const { adoption, statements, lacking } = found;
  // With no step to take, the diff only puts the model's names on what was adopted, as `migrate new` would.
  const { transactions, layout: named } = diff(adoption.layout, wanted);
  const layout = transactions.length === 0 ? named : adoption.layout;
  const adopts = [
    ...adoption.tables.map(({ schema, name }): Adopted => [schema ?? null, name]),
    ...adoption.columns.map(({ table, column }): Adopted => [table.schema ?? null, table.name, column.name]),
  ];
  const marks = marksText({ layout: { from: digestOf(previous), to: digestOf(layout) }, adopts });
  const text = `${[marks, INTRODUCTION, ...statements].join("\n\n")}\n`;
  const [file] = writeMigrations(dir, existing, [{ name: "baseline", text }], layout);
  return {
    file,
    notes: listed("Before the baseline can run on an empty database, add to it the statements that create:", lacking),
  };
}

function requestFor({ catalogue, layout, tables }: Adoption, previous: Layout): DumpRequest {
  const find = findRelations(catalogue);
  const now = new Map(layout.tables.map((table) => [qualified(table), table]));
  const known = previous.tables.flatMap((table) => {
    const { columns = [], constraints = [] } = now.get(qualified(table)) ?? {};
    const gained = [...columns.slice(table.columns.length), ...constraints.slice(table.constraints.length)];
    const oid = find(table)?.oid;
    return oid === undefined ? [] : [[oid, gained.map(({ name }) => name)] as const];
  });
  return { relations: tables.flatMap((table) => find(table)?.oid ?? []), known: new Map(known) };
}
