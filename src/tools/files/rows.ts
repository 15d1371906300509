import { SetupError } from "../../core/common/errors";
import type { Entity } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { InputObject } from "../../engine/write/parse/object";
import { Convention, Unsettled } from "./convention";
import type { DateOrder } from "./dates";
import { Faults, type Fault } from "./faults";
import type { InputOptions, RowFormat } from "./inputs";
import { looksLikeJson } from "./json-records";
import { jsonFormat } from "./json-rows";
import type { DecimalSign } from "./numbers";
import { SyntaxFault } from "./scan";
import type { Source } from "./source";
import { unguard } from "./spreadsheet";
import { findHeader } from "./table";
import { tableFormat } from "./table-rows";
import { targetFinder, targetName, targetsOf } from "./targets";
import { zoneReader } from "./time-zone";

/** The flags that settle what a file leaves open. */
export interface Spelling {
  readonly decimal?: DecimalSign;
  readonly dateOrder?: DateOrder;
  readonly timeZone?: string;
  readonly ignore?: readonly string[];
}

export interface FileRow {
  readonly line: number;
  readonly input: InputObject;
}

export interface RowFile {
  /** The rows that have no fault, some at a time. */
  rows(faults: Faults, onRead?: (share: number) => void): AsyncGenerator<FileRow[]>;
  /** Names a place in an input as the file does. */
  place(at: readonly (string | number)[]): string;
}

export interface RowFileOptions extends Spelling, Pick<InputOptions, "note" | "thorough"> {
  readonly source: Source;
  readonly entity: Entity;
  readonly forms: ValueForms;
}

/** A file's content decides its format, whatever its name. Throws `SyntaxFault` for a bad header. */
export function openRows(given: RowFileOptions): RowFile {
  const { source, entity, decimal, dateOrder, timeZone, ignore = [], note } = given;
  const options = (usual: DecimalSign | undefined): InputOptions => ({
    ...given,
    ignore,
    style: {
      decimal: new Convention("--decimal", decimal),
      order: new Convention("--date-order", dateOrder),
      inZone: timeZone === undefined ? undefined : zoneReader(timeZone),
      usual,
    },
  });
  if (looksLikeJson(source.head) || /\.(jsonl?|ndjson)$/i.test(source.name)) {
    return rowFile(source, jsonFormat(entity, options("point")));
  }

  const find = targetFinder(entity);
  const header = findHeader(source.head, (name) => find(unguard(name)).length > 0);
  if (!header) {
    const names = targetsOf(entity).flatMap((target) => (target.kind === "field" ? targetName(target) : []));
    throw new SetupError(`${source.name} has no header that names a field of ${entity.name}: ${names.join(", ")}.`);
  }
  if (header.titles > 0) note(`The header is line ${header.line}; the lines above it are not imported.`);
  return rowFile(source, tableFormat(entity, header, options(header.delimiter === "," ? "point" : undefined)));
}

function rowFile<R extends { readonly line: number }>(source: Source, format: RowFormat<R>): RowFile {
  /** Reads on until a cell leaves no doubt. */
  async function search({ convention }: Unsettled): Promise<void> {
    convention.search = "running";
    for await (const records of format.records(source.chunks())) {
      for (const record of records) await readSettled(record, new Faults(), []);
      if (convention.settled) break;
    }
    convention.search = "done";
  }

  function read(record: R, faults: Faults, rows: FileRow[]): Unsettled | undefined {
    const { line } = record;
    const found: Fault[] = [];
    try {
      const input = format.input(record, (at, fault) =>
        found.push({ ...fault, line, place: at.length > 0 ? format.place(at) : undefined }),
      );
      if (input && found.length === 0) rows.push({ line, input });
    } catch (error) {
      if (error instanceof Unsettled) return error;
      throw error;
    }
    for (const fault of found) faults.add(fault);
    return undefined;
  }

  async function readSettled(record: R, faults: Faults, rows: FileRow[]): Promise<void> {
    for (let doubt = read(record, faults, rows); doubt; doubt = read(record, faults, rows)) await search(doubt);
  }

  return {
    async *rows(faults, onRead) {
      try {
        for await (const records of format.records(source.chunks(onRead))) {
          const rows: FileRow[] = [];
          for (const record of records) {
            if (read(record, faults, rows)) await readSettled(record, faults, rows);
          }
          yield rows;
        }
      } catch (error) {
        if (!(error instanceof SyntaxFault)) throw error;
        faults.add({ line: error.line, message: error.message });
      }
    },
    place: (at) => format.place(at),
  };
}
