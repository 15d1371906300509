import type { Entity, Key } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { Faults, Stopped } from "./faults";
import { keyText, ParentsFirst } from "./parents-first";
import type { FileRow, RowFile } from "./rows";

interface BatchOptions {
  readonly forms: ValueForms;
  readonly entity: Entity;
  /** The key to upsert by. */
  readonly key: Key | undefined;
}

const BATCH_ROWS = 2000;
/** Wide rows make a batch sooner: after this many reads from the file, of 64 KB each. */
const BATCH_READS = 32;

/** A file's rows, in an order in which they can be written. Throws `Stopped` at the first fault. */
export async function* batches(
  file: RowFile,
  { forms, entity, key }: BatchOptions,
  onRead: (share: number) => void,
): AsyncGenerator<FileRow[]> {
  const faults = new Faults();
  const order = new ParentsFirst(forms, entity);
  const refuseRepeat = key && repeatRefuser(forms, key);
  let pending: FileRow[] = [];
  let reads = 0;
  for await (const rows of file.rows(faults, onRead)) {
    if (faults.count > 0) break;
    if (refuseRepeat) rows.forEach(refuseRepeat);
    pending = pending.concat(order.take(rows));
    reads++;
    while (pending.length >= (reads > BATCH_READS ? 1 : BATCH_ROWS)) {
      reads = 0;
      yield pending.splice(0, BATCH_ROWS);
    }
  }
  if (faults.count > 0) throw new Stopped();
  const { ready, circular } = order.finish();
  pending = pending.concat(ready);
  while (pending.length > 0) yield pending.splice(0, BATCH_ROWS);
  if (circular.length > 0) yield circular;
}

/** A later batch would overwrite what an earlier one wrote under the same key. */
function repeatRefuser(forms: ValueForms, { fields }: Key): (row: FileRow) => void {
  const lines = new Map<string, number>();
  return ({ line, input }) => {
    const text = keyText(forms, fields, input);
    if (text === undefined) return;
    const earlier = lines.get(text);
    if (earlier !== undefined) throw new Stopped({ line, message: `Line ${earlier} has the same key. Keep one.` });
    lines.set(text, line);
  };
}
