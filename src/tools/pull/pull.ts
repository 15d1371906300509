import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { SetupError } from "../../core/common/errors";
import { didYouMean } from "../../core/common/suggest";
import { counted, listed } from "../../core/common/words";
import { writeBaseline } from "../../engine/migrate/baseline";
import type { Catalogue } from "../../databases/postgres/schema/catalog/catalogue";
import { reflect } from "../../engine/migrate/reflect";
import { bulleted } from "../../engine/migrate/report";
import { snakeCase } from "../../core/model/naming";
import { findGone } from "./mapped";
import type { Notes } from "./plan";
import { sdlOfCatalogue, type PulledSchema } from "./sdl";
import type { Existing } from "./type-names";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";

interface PullOptions {
  readonly dir: string;
  readonly database: PostgresDatabase;
  /** None means all. */
  readonly schemas?: readonly string[];
  /** Reads the folder as it is at that moment, hand-written classes and resolvers included. */
  readonly loadProject: () => Existing;
}

/**
 * Adds to `schema/` what the database has and the model lacks, always in new files, and returns the text that tells
 * the user about it. It only reads the database, and leaves no file of the model behind if it fails.
 */
export async function pull({ dir, database, schemas = [], loadProject }: PullOptions): Promise<string> {
  const existing = hasModel(dir) ? loadProject() : undefined;
  const catalogue = await reflect(database);
  const notes: Notes = { leftOut: [], warnings: [] };
  const pulled = sdlOfCatalogue(catalogue, chosenSchemas(catalogue, schemas), existing, notes);
  if (pulled.length === 0 && !existing) {
    const hint = "Check the database's name in the URL, and the role's privileges.";
    throw new SetupError([`The database has no table or view to pull. ${hint}`, ...notes.leftOut].join("\n  "));
  }

  const files: string[] = [];
  const lines: string[] = [];
  try {
    for (const each of pulled) {
      const file = writeNewFile(dir, each);
      files.push(file);
      lines.push(`Wrote ${file}: ${contentsOf(each)}.`);
    }
    const { model } = existing && pulled.length === 0 ? existing : loadProject();
    const baseline = await writeBaseline({ dir, model, database });
    if (baseline.file) lines.push(`Wrote ${baseline.file}, which counts as applied where these tables exist.`);
    lines.push(...baseline.notes);
  } catch (error) {
    for (const file of files) rmSync(path.join(dir, file));
    throw error;
  }

  return [
    lines.join("\n") || "The model already maps everything that can be pulled.",
    ...bulleted("In the model, but not in the database:", findGone(existing?.model, catalogue)),
    ...bulleted("Left out:", notes.leftOut),
    ...bulleted("Before you serve it:", notes.warnings),
  ].join("\n\n");
}

function hasModel(dir: string): boolean {
  const holds = (folder: string, ending: string) =>
    existsSync(path.join(dir, folder)) &&
    readdirSync(path.join(dir, folder), { recursive: true, encoding: "utf8" }).some((file) => file.endsWith(ending));
  return holds("schema", ".graphql") || holds("entities", ".ts");
}

function chosenSchemas(catalogue: Catalogue, asked: readonly string[]): readonly string[] {
  const unknown = asked.find((schema) => !catalogue.schemas.includes(schema));
  if (unknown === undefined) return asked.length > 0 ? asked : catalogue.schemas;
  const hint = didYouMean(unknown, catalogue.schemas) ?? `It has ${listed(catalogue.schemas, "and") || "none"}.`;
  throw new SetupError(`The database has no schema "${unknown}" to pull. ${hint}`);
}

/** `schema/public.graphql`, then `schema/public_2.graphql`, which sorts after it. */
function writeNewFile(dir: string, { schema, text }: PulledSchema): string {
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
