import { existsSync } from "node:fs";
import { mkdir, open, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { SetupError } from "../../../core/common/errors";
import { Thread } from "./thread";
import type { Notify } from "../../../engine/dialect";

/** `format` is the layout of the folder. PGlite opens only the files of its own minor version. */
export const MARK = { format: 1, pglite: "0.6" };
const MARK_FILE = "format.json";

const SYNCS_AT_ONCE = 16;

/**
 * Gives the data folder of the database in `dir`, which is created if need be. The caller holds the lock. The
 * folder appears and disappears by a rename alone, so after a crash it is whole or absent.
 */
export async function prepareStorage(dir: string, reset: boolean, notify: Notify): Promise<string> {
  const [draft, discarded] = [`${dir}.new`, `${dir}.old`];
  await Promise.all([remove(draft), remove(discarded)]);
  if (reset && existsSync(dir)) {
    await rename(dir, discarded);
    await remove(discarded);
  }
  if (!existsSync(dir)) {
    notify("info", "Creating the embedded database. This takes some seconds, once.");
    await create(draft);
    await rename(draft, dir);
    await sync(path.dirname(dir));
  }
  await checkFormat(dir);
  return dataIn(dir);
}

function dataIn(dir: string): string {
  return path.join(dir, "data");
}

function remove(dir: string): Promise<void> {
  return rm(dir, { recursive: true, force: true });
}

async function create(dir: string): Promise<void> {
  await mkdir(dir, { mode: 0o700 });
  // In a thread of its own, the memory that creation takes is given back afterwards.
  const thread = new Thread(dataIn(dir));
  await thread.ready;
  await thread.close();
  await writeFile(path.join(dir, MARK_FILE), `${JSON.stringify(MARK)}\n`);
  const entries = ["", ...(await readdir(dir, { recursive: true }))];
  while (entries.length > 0)
    await Promise.all(entries.splice(-SYNCS_AT_ONCE).map((entry) => sync(path.join(dir, entry))));
}

async function sync(file: string): Promise<void> {
  // Windows can flush only what is open for writing, and folders not at all.
  const windows = process.platform === "win32";
  const handle = await open(file, windows ? "r+" : "r");
  try {
    if (!windows || (await handle.stat()).isFile()) await handle.sync();
  } finally {
    await handle.close();
  }
}

async function checkFormat(dir: string): Promise<void> {
  const anew = "or move that folder away to start with an empty database (`espalier dev --reset` deletes it)";
  const mark = await readMark(dir);
  // Without PG_VERSION, PGlite would create a new cluster over whatever is left.
  if (!mark || (isOurs(mark) && !existsSync(path.join(dataIn(dir), "PG_VERSION")))) {
    throw new SetupError(`The embedded database in ${dir} is incomplete. Restore it from a backup, ${anew}.`);
  }
  if (isOurs(mark)) return;
  throw new SetupError(
    `The embedded database in ${dir} has the format ${JSON.stringify(mark)}, and this version of Espalier reads ` +
      `${JSON.stringify(MARK)}. Use the version that made it (its \`espalier export\` saves the rows), ${anew}.`,
  );
}

function isOurs({ format, pglite }: Record<string, unknown>): boolean {
  return format === MARK.format && pglite === MARK.pglite;
}

async function readMark(dir: string): Promise<Record<string, unknown> | undefined> {
  const file = path.join(dir, MARK_FILE);
  if (!existsSync(file)) return undefined;
  const text = await readFile(file, "utf8");
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return undefined;
  }
}
