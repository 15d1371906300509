import { allKeys } from "../../core/api/members";
import { addTo } from "../../core/common/group-by";
import { isJsonObject } from "../../core/common/json";
import type { Entity, Field, OwnerRelation } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { entry, type InputObject } from "../../engine/write/parse/object";
import type { FileRow } from "./rows";

/** The text by which a row is known under a key; undefined when the input does not give the whole key. */
export function keyText(
  forms: ValueForms,
  fields: readonly Field[],
  input: InputObject,
  names = fields,
): string | undefined {
  // Never a lone text: one that is cut from the file would keep its whole chunk in memory.
  const texts = [""];
  for (const [index, field] of fields.entries()) {
    const value = entry(input, (names[index] ?? field).name) ?? null;
    if (value === null && field.default?.kind === "claim") continue;
    if (value === null) return undefined;
    try {
      texts.push(forms.of(field).toOperand(value));
    } catch {
      // The write will say what is wrong with it.
      return undefined;
    }
  }
  return texts.join("\0");
}

/** Holds a row back until the rows of its own table that it links to have passed, since a batch cannot wait for the next. */
export class ParentsFirst {
  readonly #relations: readonly OwnerRelation[];
  readonly #keys: readonly (readonly Field[])[];
  readonly #passed = new Set<string>();
  /** By the name of the row that they wait for. */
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

  /** The rows that can be written now. */
  take(rows: FileRow[]): FileRow[] {
    if (this.#relations.length === 0) return rows;
    const ready: FileRow[] = [];
    for (const row of rows) this.#offer([row], ready);
    return ready;
  }

  /** At the file's end: first the rows whose parents are not in the file, and last those that link in a circle. */
  finish(): { readonly ready: FileRow[]; readonly circular: FileRow[] } {
    const ready: FileRow[] = [];
    const held = new Set([...this.#waiting.values()].flatMap((rows) => rows.flatMap((row) => this.#names(row.input))));
    // A row may go on to wait for another of its links, and a Map's loop meets what is added to it.
    for (const name of this.#waiting.keys()) {
      if (!held.has(name)) this.#offer(this.#release(name), ready);
    }
    return { ready, circular: [...this.#waiting.values()].flat().sort((a, b) => a.line - b.line) };
  }

  #offer(queue: FileRow[], ready: FileRow[]): void {
    for (const row of queue) {
      const names = this.#names(row.input);
      const awaited = this.#parents(row.input).find((name) => !this.#passed.has(name) && !names.includes(name));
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
    this.#passed.add(name);
    return rows;
  }

  #name(fields: readonly Field[], input: InputObject, names = fields): string[] {
    const text = keyText(this.forms, fields, input, names);
    return text === undefined ? [] : [[...fields.map(({ name }) => name), text].join(" ")];
  }

  #names(input: InputObject): string[] {
    return this.#keys.flatMap((fields) => this.#name(fields, input));
  }

  #parents(input: InputObject): string[] {
    return this.#relations.flatMap(({ name, fields, references }) => {
      const parent = entry(input, name);
      return isJsonObject(parent) ? this.#names(parent).slice(0, 1) : this.#name(references, input, fields);
    });
  }
}
