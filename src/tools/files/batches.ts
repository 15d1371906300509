// Groups a file's rows into batches, in an order in which they can be written.

import { allKeys } from "../../core/api/members";
import { addTo } from "../../core/common/util";
import { isJsonObject } from "../../core/common/json";
import type { Entity, Field, Key, OwnerRelation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { entry, type InputObject } from "../../engine/write/parse/identity";
import { ImportStopped, ProblemList } from "./problems";
import type { FileRow, RowFile } from "./rows";

interface BatchOptions {
  readonly forms: ValueForms;
  readonly entity: Entity;
  /** The key to upsert by. */
  readonly key: Key | undefined;
}

const BATCH_ROWS = 2000;
/** A batch of wide rows ends early, after this many chunks of 64 KB, which bounds its memory. */
const BATCH_READS = 32;

/** Throws `ImportStopped` at the first problem in the file. */
export async function* batches(
  file: RowFile,
  { forms, entity, key }: BatchOptions,
  onRead: (fraction: number) => void,
): AsyncGenerator<FileRow[]> {
  const problems = new ProblemList();
  const order = new ParentsFirstQueue(forms, entity);
  const assertUniqueKey = key && duplicateKeyCheck(forms, key);
  let pending: FileRow[] = [];
  let reads = 0;
  for await (const rows of file.rows(problems, onRead)) {
    if (problems.count > 0) break;
    if (assertUniqueKey) rows.forEach(assertUniqueKey);
    pending = pending.concat(order.take(rows));
    reads++;
    while (pending.length >= (reads > BATCH_READS ? 1 : BATCH_ROWS)) {
      reads = 0;
      yield pending.splice(0, BATCH_ROWS);
    }
  }
  if (problems.count > 0) throw new ImportStopped();
  const { ready, circular } = order.finish();
  pending = pending.concat(ready);
  while (pending.length > 0) yield pending.splice(0, BATCH_ROWS);
  if (circular.length > 0) yield circular;
}

/** A repeated key is refused, because a later batch would silently overwrite what an earlier one wrote. */
function duplicateKeyCheck(forms: ValueForms, { fields }: Key): (row: FileRow) => void {
  const lines = new Map<string, number>();
  return ({ line, input }) => {
    const text = inputKeyText(forms, fields, input);
    if (text === undefined) return;
    const earlier = lines.get(text);
    if (earlier !== undefined)
      throw new ImportStopped({ line, message: `Line ${earlier} has the same key. Keep one.` });
    lines.set(text, line);
  };
}

/** A string that identifies a row by a key, or undefined if the input does not give the whole key. */
function inputKeyText(
  forms: ValueForms,
  fields: readonly Field[],
  input: InputObject,
  names = fields,
): string | undefined {
  // The empty first item makes `join` copy. A single string sliced from the file would keep its whole chunk in memory.
  const texts = [""];
  for (const [index, field] of fields.entries()) {
    const value = entry(input, (names[index] ?? field).name) ?? null;
    if (value === null && field.default?.kind === "claim") continue;
    if (value === null) return undefined;
    try {
      texts.push(forms.of(field).toOperand(value));
    } catch {
      // The write path reports the invalid value.
      return undefined;
    }
  }
  return texts.join("\0");
}

/** Delays each row until its parents in the same table are released, since a batch cannot refer to a later one. */
class ParentsFirstQueue {
  readonly #relations: readonly OwnerRelation[];
  readonly #keys: readonly (readonly Field[])[];
  readonly #released = new Set<string>();
  /** The delayed rows, by the key of the parent that they wait for. */
  readonly #waiting = new Map<string, FileRow[]>();

  constructor(
    private readonly forms: ValueForms,
    entity: Entity,
  ) {
    const { table } = entity;
    this.#relations = entity.relations.flatMap((it) =>
      it.kind === "owner" && it.target.table.name === table.name && it.target.table.schema === table.schema ? [it] : [],
    );
    this.#keys = allKeys(entity).map(({ fields }) => fields);
  }

  /** Adds rows, and gives those that can be written now. */
  take(rows: FileRow[]): FileRow[] {
    if (this.#relations.length === 0) return rows;
    const ready: FileRow[] = [];
    for (const row of rows) this.#offer([row], ready);
    return ready;
  }

  /** Gives the remaining rows: those whose parents are not in the file, and those that form a cycle. */
  finish(): { readonly ready: FileRow[]; readonly circular: FileRow[] } {
    const ready: FileRow[] = [];
    const delayed = new Set(
      [...this.#waiting.values()].flatMap((rows) => rows.flatMap((row) => this.#keysOf(row.input))),
    );
    // A released row may then wait for another parent. The loop also visits the keys that this adds.
    for (const name of this.#waiting.keys()) {
      if (!delayed.has(name)) this.#offer(this.#release(name), ready);
    }
    return { ready, circular: [...this.#waiting.values()].flat().sort((a, b) => a.line - b.line) };
  }

  #offer(queue: FileRow[], ready: FileRow[]): void {
    for (const row of queue) {
      const names = this.#keysOf(row.input);
      const awaited = this.#parentKeys(row.input).find((name) => !this.#released.has(name) && !names.includes(name));
      if (awaited === undefined) {
        ready.push(row);
        for (const name of names) for (const child of this.#release(name)) queue.push(child);
      } else {
        addTo(this.#waiting, awaited, row);
      }
    }
  }

  #release(name: string): FileRow[] {
    const rows = this.#waiting.get(name) ?? [];
    this.#waiting.delete(name);
    this.#released.add(name);
    return rows;
  }

  #keyOf(fields: readonly Field[], input: InputObject, names = fields): string[] {
    const text = inputKeyText(this.forms, fields, input, names);
    return text === undefined ? [] : [[...fields.map(({ name }) => name), text].join(" ")];
  }

  #keysOf(input: InputObject): string[] {
    return this.#keys.flatMap((fields) => this.#keyOf(fields, input));
  }

  #parentKeys(input: InputObject): string[] {
    return this.#relations.flatMap(({ name, fields, references }) => {
      const parent = entry(input, name);
      return isJsonObject(parent) ? this.#keysOf(parent).slice(0, 1) : this.#keyOf(references, input, fields);
    });
  }
}
