// `espalier pull` writes a model and a baseline migration for an existing database. This folder works from the
// `Catalog` that a dialect reads, and so is the same for every kind of database.

import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { SetupError } from "../../core/common/errors";
import { counted, didYouMean, listed } from "../../core/common/words";
import { snakeCase } from "../../core/model/naming";
import type { Database } from "../../engine/database";
import type { Dialect } from "../../engine/dialect";
import { writeBaseline } from "../../engine/migrate/baseline";
import type { Catalog } from "../../engine/migrate/catalog";
import { bulleted } from "../../engine/migrate/paragraphs";
import { loadMigrationDialect } from "../../engine/migrate/schema-dialect";
import { servedTables } from "../../engine/migrate/startup";
import { hasModel } from "../project/files";
import { brokenCalls, functionTips, sdlOfFunctions } from "./functions";
import { emptyNotes, missingFromDatabase } from "./plan";
import { sdlOfCatalog, type PulledSchema } from "./sdl";
import { recordedStyle, recordStyle, type NameStyle } from "./short-names";
import type { ExistingProject } from "./type-names";

export interface PullChoices {
  /** Adds a field for each function and procedure. */
  readonly functions?: boolean;
  /** Infers the keys, relations and writability of views. */
  readonly views?: boolean;
  readonly guessLinks?: boolean;
  /** By default, the style that an earlier pull recorded, or else `long` on PostgreSQL and `short` elsewhere. */
  readonly names?: NameStyle;
}

interface PullOptions extends PullChoices {
  readonly dir: string;
  readonly dialect: Dialect;
  readonly database: Database;
  /** The schemas to pull. Without any, all are pulled. */
  readonly schemas?: readonly string[];
  /** Loads the project as it is at that moment, including hand-written classes and resolvers. */
  readonly loadProject: () => ExistingProject;
}

/**
 * Adds to `schema/` what the database has and the model lacks, always in new files, and returns the text that tells
 * the user about it. It only reads the database, and leaves no file of the model behind if it fails.
 */
export async function pull(options: PullOptions): Promise<string> {
  const { dir, dialect, database, schemas = [], loadProject } = options;
  const { databaseName, lacks } = dialect.types;
  if (options.functions && lacks.functions !== undefined)
    throw new SetupError(`--functions is not available on ${databaseName}: ${lacks.functions}. Leave out that flag.`);
  const recorded = recordedStyle(dir);
  const existing = hasModel(dir) ? loadProject() : undefined;
  const migrations = await loadMigrationDialect(dialect);
  // Long names are the default only where earlier releases gave them.
  const names = options.names ?? recorded ?? (migrations.name === "postgres" ? undefined : "short");
  const scope = { schemas, tables: existing && servedTables(existing.model), examineRows: true };
  const { catalog, views, functions } = await migrations.read(database, async (reader) => {
    const found = await reader.readCatalog(scope);
    return {
      catalog: found,
      functions: await reader.readFunctions(),
      views: options.views ? await reader.readViews(found) : undefined,
    };
  });
  const notes = emptyNotes();
  const chosen = chosenSchemas(catalog, schemas);
  const pulled = await sdlOfCatalog(catalog, dialect.types, chosen, existing, notes, {
    views,
    names,
    guessLinks: options.guessLinks,
    hasCycle: (link) => migrations.read(database, (reader) => reader.hasCycle(link)),
    holdsNull: (table, column) => migrations.read(database, (reader) => reader.holdsNull(table, column)),
  });
  if (pulled.length === 0 && !existing) {
    const hint = "Check the database's name in the URL, and the role's privileges.";
    throw new SetupError([`The database has no table or view to pull. ${hint}`, ...notes.leftOut].join("\n  "));
  }

  const files: string[] = [];
  const lines: string[] = [];
  const missing = missingFromDatabase(existing?.model, catalog);
  try {
    for (const each of pulled) {
      const file = writeNewFile(dir, each);
      files.push(file);
      lines.push(`Wrote ${file}: ${contentsOf(each)}.`);
    }
    const project = existing && pulled.length === 0 ? existing : loadProject();
    const source = { catalog, functions, schemas: chosen, types: dialect.types, project };
    missing.push(...brokenCalls(source));
    const called = options.functions ? sdlOfFunctions(source, notes) : undefined;
    if (!options.functions) notes.tips.push(...functionTips(source));
    if (called) {
      const file = writeNewFile(dir, { schema: "functions", text: called.text });
      files.push(file);
      lines.push(`Wrote ${file}: ${counted(called.functions.length, "function")}.`);
    }
    const { model } = called ? loadProject() : project;
    const baseline = await writeBaseline({ dir, dialect: migrations, database, model, functions: called?.functions });
    if (baseline.file) lines.push(`Wrote ${baseline.file}, which counts as applied where these tables exist.`);
    if (options.names && options.names !== recorded) lines.push(recordStyle(dir, options.names));
    lines.push(...baseline.notes);
  } catch (error) {
    for (const file of files) rmSync(path.join(dir, file));
    throw error;
  }

  return [
    lines.join("\n") || "The model already maps everything that can be pulled.",
    ...bulleted("In the model, but not in the database:", missing),
    ...bulleted("Guessed these relations. Check each, and delete any that is wrong:", notes.guessed),
    ...bulleted("Left out:", notes.leftOut),
    ...bulleted("Before you serve it:", notes.warnings),
    ...bulleted("With other flags:", notes.tips),
  ].join("\n\n");
}

function chosenSchemas(catalog: Catalog, asked: readonly string[]): readonly string[] {
  const unknown = asked.find((schema) => !catalog.schemas.includes(schema));
  if (unknown === undefined) return asked.length > 0 ? asked : catalog.schemas;
  const hint = didYouMean(unknown, catalog.schemas) ?? `It has ${listed(catalog.schemas, "and") || "none"}.`;
  throw new SetupError(`The database has no schema "${unknown}" to pull. ${hint}`);
}

/** Writes `schema/public.graphql`, or if that exists `schema/public_2.graphql`, which sorts after it. */
function writeNewFile(dir: string, { schema, text }: Pick<PulledSchema, "schema" | "text">): string {
  mkdirSync(path.join(dir, "schema"), { recursive: true });
  const stem = snakeCase(schema) || "model";
  for (let number = 1; ; number++) {
    const file = `schema/${stem}${number === 1 ? "" : `_${number}`}.graphql`;
    if (existsSync(path.join(dir, file))) continue;
    writeFileSync(path.join(dir, file), text, { flag: "wx" });
    return file;
  }
}

function contentsOf({ newTypes, newEnums, extended }: PulledSchema): string {
  const count = (number: number, noun: string) => (number === 0 ? [] : [counted(number, noun)]);
  const additions = extended.length > 0 ? [`additions to ${extended.join(", ")}`] : [];
  return listed([...count(newTypes, "type"), ...count(newEnums, "enum"), ...additions], "and");
}
