import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SetupError } from "../../core/common/errors";
import { compareNames, snakeCase } from "../../core/model/naming";
import { layoutText, parseLayout } from "./layout/file";
import { EMPTY_LAYOUT, type Layout } from "./layout/layout";
import { parseMigration, type Migration } from "../../databases/postgres/schema/run/migration";

const LAYOUT_FILE = "migrations/layout.json";

/** The files of `migrations/`, in the order in which they run. */
export function readMigrations(dir: string): Migration[] {
  const folder = join(dir, "migrations");
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => /^[^.].*\.sql$/i.test(name)) : [];
  const unnumbered = names.find((name) => !/^\d/.test(name));
  if (unnumbered !== undefined) {
    throw new SetupError(
      `migrations/${unnumbered} has no place in the order. Start its name with a timestamp, as the other files do.`,
    );
  }
  return names.sort(inRunningOrder).map((name) => parseMigration(name, readText(dir, `migrations/${name}`)));
}

/** By leading number, so that `10_b.sql` follows `9_a.sql`. */
function inRunningOrder(a: string, b: string): number {
  const padded = (name: string): string => name.replace(/^\d+/, (digits) => digits.padStart(32, "0"));
  return compareNames(padded(a), padded(b));
}

function readText(dir: string, file: string): string {
  const bytes = readFileSync(join(dir, file));
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    throw new SetupError(`${file} is not UTF-8. Save it in that encoding.`);
  }
}

export function hasLayout(dir: string): boolean {
  return existsSync(join(dir, LAYOUT_FILE));
}

/** The structure after the last migration. */
export function readLayout(dir: string, migrations: readonly Migration[]): Layout {
  if (hasLayout(dir)) return parseLayout(readText(dir, LAYOUT_FILE), LAYOUT_FILE);
  if (!migrations.some(({ layout }) => layout)) return EMPTY_LAYOUT;
  throw new SetupError(
    `${LAYOUT_FILE} is missing, and only it says what the migrations have made. Restore it from version control.`,
  );
}

/** Writes the files, named so that they run in order and after all others, and the layout. Returns their paths. */
export function writeMigrations(
  dir: string,
  existing: readonly Migration[],
  files: readonly { readonly name: string; readonly text: string }[],
  layout: Layout,
): string[] {
  mkdirSync(join(dir, "migrations"), { recursive: true });
  const now = BigInt(new Date().toISOString().replace(/\D/g, "").slice(0, 14));
  const latest = existing.map(({ name }) => BigInt(/^\d+/.exec(name)?.[0] ?? 0)).reduce((a, b) => (a > b ? a : b), 0n);
  const first = now > latest ? now : latest + 1n;
  const paths = files.map(({ name, text }, index) => {
    const path = `migrations/${first + BigInt(index)}_${snakeCase(name).slice(0, 80) || "change"}.sql`;
    writeWhole(join(dir, path), text);
    return path;
  });
  writeWhole(join(dir, LAYOUT_FILE), layoutText(layout));
  return paths;
}

function writeWhole(path: string, text: string): void {
  writeFileSync(`${path}.part`, text);
  renameSync(`${path}.part`, path);
}
