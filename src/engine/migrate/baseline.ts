import type { Model } from "../../core/model/model";
import { adoptExisting, type Adoption } from "../../databases/postgres/schema/catalog/adopt";
import { dump, type DumpRequest } from "../../databases/postgres/schema/catalog/dump";
import { findRelations } from "../../databases/postgres/schema/catalog/observe";
import { diff } from "./diff";
import { readLayout, readMigrations, writeMigrations } from "./folder";
import { digestOf, fingerprintOf } from "./layout/digest";
import type { Layout, TableLayout } from "./layout/layout";
import { layoutOf } from "./layout/of-model";

import { bulleted } from "./report";
import { marksText, type Adopted } from "../../databases/postgres/schema/run/migration";
import { inSession } from "../../databases/postgres/schema/run/session";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

interface BaselineOptions {
  readonly dir: string;
  readonly model: Model;
  readonly database: PostgresDatabase;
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
    const labels = newLabels(previous, adoption.layout);
    const adopts = [...labels.map(({ adopted }) => adopted), ...adoptedParts(adoption)];
    return adopts.length === 0
      ? undefined
      : { adoption, labels, adopts, ...(await dump(session, requestFor(adoption, previous))) };
  });
  if (!found) return { notes: [] };

  const { adoption, labels, adopts, statements, lacking } = found;
  // With no step to take, the diff only puts the model's names on what was adopted, as `migrate new` would.
  const { transactions, layout: named } = diff(adoption.layout, wanted);
  const layout = transactions.length === 0 ? named : adoption.layout;
  const marks = marksText({
    layout: { from: digestOf(previous), to: digestOf(layout) },
    startsAt: fingerprintOf(previous),
    adopts,
  });
  const text = `${[marks, INTRODUCTION, ...labels.map(({ sql }) => sql), ...statements].join("\n\n")}\n`;
  const [file] = writeMigrations(dir, existing, [{ name: "baseline", text }], layout);
  return {
    file,
    notes: bulleted("Before the baseline can run on an empty database, add to it the statements that create:", lacking),
  };
}

function adoptedParts({ tables, gains }: Adoption): Adopted[] {
  return [
    ...tables.map(({ schema, name }): Adopted => ({ kind: "table", schema, name })),
    ...gains.flatMap(({ schema, name, columns, constraints }) => [
      ...columns.map((column): Adopted => ({ kind: "column", schema, name, part: column.name })),
      ...constraints.map((constraint): Adopted => ({ kind: "constraint", schema, name, part: constraint.name })),
    ]),
  ];
}

function newLabels(previous: Layout, adopted: Layout): { adopted: Adopted; sql: string }[] {
  const steps = diff({ ...previous, tables: [] }, { ...adopted, tables: [] }).transactions.flat();
  return steps.flatMap(({ addsLabel, sql }) => {
    const type = adopted.enums.find(({ modelName }) => modelName === addsLabel?.type)?.type;
    return type ? { adopted: { kind: "label", ...type, part: addsLabel?.label }, sql } : [];
  });
}

function requestFor({ catalogue, tables, gains }: Adoption, previous: Layout): DumpRequest {
  const find = findRelations(catalogue);
  const oidOf = (table: TableLayout): string[] => [find(table)?.oid ?? []].flat();
  const known = new Map<string, readonly string[]>(previous.tables.flatMap(oidOf).map((oid) => [oid, []]));
  for (const gain of gains) {
    for (const oid of oidOf(gain))
      known.set(
        oid,
        [...gain.columns, ...gain.constraints].map(({ name }) => name),
      );
  }
  return { relations: tables.flatMap(oidOf), known };
}
