import { badInput, EspalierError } from "../../core/common/errors";
import { counted } from "../../core/common/words";
import type { Entity } from "../../core/model/model";
import { cellReader, canBeEmpty } from "./cells";
import { linkNames, readColumns, type Columns } from "./columns";
import { csvScanner, type CsvRecord } from "./csv";
import { inputMaker, type InputMaker, type InputOptions, type RowFormat } from "./inputs";
import { scan, SyntaxFault } from "./scan";
import { TOTAL, unguard } from "./spreadsheet";
import { fromLine, isBlank, type Header } from "./table";
import { targetFinder, targetName } from "./targets";

export function tableFormat(entity: Entity, header: Header, options: InputOptions): RowFormat<CsvRecord> {
  const { names } = header;
  const { columns, makeInput } = readHeader(entity, header, options);
  const textFields = columns.targets.map((it) =>
    it && it.kind !== "relation" && canBeEmpty(it.field) ? it.field : undefined,
  );
  const width = names.findLastIndex((name) => name.trim() !== "") + 1;
  const unnamed = options.ignore.includes("")
    ? []
    : names.flatMap((name, index) => (name.trim() === "" ? [index] : []));

  function value({ cells, quoted }: CsvRecord, index: number): string | null {
    const [cell = "", field] = [cells[index], textFields[index]];
    if (!field) return cell.trim() === "" ? null : unguard(cell);
    if (cell !== "") return unguard(cell);
    const quotesAll = header.quotesAll && quoted.length === cells.length;
    return quoted.includes(index) && (field.required || !quotesAll) ? "" : null;
  }

  function shapeFault({ cells, quoted }: CsvRecord): string | undefined {
    if (cells.length < width || (cells.length > names.length && cells.slice(names.length).join("").trim() !== "")) {
      const hint =
        cells.length < width
          ? "Is the row cut short, or no row of the table?"
          : "A cell that holds the delimiter needs quotes.";
      return `The row has ${counted(cells.length, "cell")}, and the header has ${width}. ${hint}`;
    }
    const stray = unnamed.find((index) => cells[index]?.trim());
    if (stray !== undefined) return `Column ${stray + 1} holds a value, but has no name. Name it, or give --ignore "".`;
    if (width === 1) return undefined;
    const first = cells.findIndex((cell) => cell !== "");
    if (TOTAL.test(cells[first] ?? "") && (header.quotesAll || !quoted.includes(first))) {
      return "This looks like a row of totals. Remove it, or put its first cell in quotes if it is data.";
    }
    const repeats = names.every((name, index) => name === cells[index]?.replace("\ufeff", ""));
    return repeats ? "This row repeats the header. Remove it." : undefined;
  }

  return {
    records: (chunks) => scan(fromLine(chunks, header.line), csvScanner(header, header.line)),
    input(record, report) {
      if (record.line === header.line) return undefined;
      const holdsText = !header.quotesAll && record.quoted.length > 0;
      if (isBlank(record) && !holdsText) return undefined;
      const message = shapeFault(record);
      if (message !== undefined) {
        report([], { message });
        return undefined;
      }
      return makeInput(
        names.map((_, index) => value(record, index)),
        report,
      );
    },
    place([first, ...rest]) {
      const path = [first, ...rest].filter((step) => typeof step === "string").join(".");
      const isAt = (name: string): boolean =>
        name === path || name.startsWith(`${path}.`) || path.startsWith(`${name}.`);
      const index = typeof first === "number" ? first : columns.targets.findIndex((it) => it && isAt(targetName(it)));
      return index < 0 ? path : `column ${index + 1} (${names[index]?.trim() ?? ""})`;
    },
  };
}

function readHeader(
  entity: Entity,
  header: Header,
  options: InputOptions,
): { columns: Columns; makeInput: InputMaker } {
  try {
    const columns = readColumns(entity, header.names.map(unguard), { ...options, find: targetFinder(entity) });
    const makeInput = inputMaker(columns, options, (target) => {
      if (target.kind === "relation") {
        const { relation } = target;
        const hint = relation.kind === "owner" ? `Name the column ${linkNames(relation)}.` : "Only JSON rows can nest.";
        throw badInput(`${relation.name} is a relation. ${hint}`);
      }
      const read = cellReader(target.field, options.forms, options.style);
      return (cell) => read(cell as string);
    });
    return { columns, makeInput };
  } catch (error) {
    throw error instanceof EspalierError ? new SyntaxFault(header.line, error.message) : error;
  }
}
