import { setFlagsFromString } from "node:v8";
import { entityNamed } from "../files/columns";
import { importFile } from "../files/import";
import { Progress, rowCount } from "../files/progress";
import type { NotationFlags } from "../files/rows";
import { withSource } from "../files/source";
import { note, print, type Flags } from "./command";
import { withApp } from "./with-app";

interface ImportFlags extends Flags, NotationFlags {
  readonly match?: readonly string[];
  readonly dryRun?: boolean;
  readonly encoding?: string;
  readonly token?: string;
}

export async function main([entityName = "", file = ""]: string[], flags: ImportFlags): Promise<void> {
  // Each batch is garbage once it is written, but V8 would let the heap grow fourfold before collecting. Collecting
  // more often costs time, so the lower setting is only for --match, whose keys stay in the heap.
  setFlagsFromString(`--heap-growing-percent=${flags.match ? 50 : 150}`);
  const { dryRun, encoding } = flags;
  const progress = new Progress();
  const noted = new Set<string>();

  function noteOnce(text: string): void {
    if (noted.has(text)) return;
    noted.add(text);
    progress.clear();
    note(text);
  }

  // The file is read first, because an `export` that pipes into this command holds the embedded database until it ends.
  await withSource(file, encoding, (source) =>
    withApp(flags, async ({ project: { model, forms }, engine }, actor) => {
      const entity = entityNamed(model, entityName);
      if (encoding === undefined && source.encoding === "windows-1252") {
        note(`${source.name} is not UTF-8, and is read as Windows-1252. If that is wrong, give --encoding.`);
      }
      const count = await importFile({
        ...flags,
        source,
        entity,
        forms,
        engine,
        actor,
        note: noteOnce,
        onProgress: (rows, share) => progress.show(rows, share),
      }).finally(() => progress.clear());
      const rows = `${rowCount(count)} into ${entity.name}`;
      print(dryRun ? `Would import ${rows}. Nothing was written.` : `Imported ${rows}.`);
    }),
  );
}
