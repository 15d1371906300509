import { parse } from "graphql";
import { sortableFields } from "../api/members";
import { defined, messageOf, SetupError } from "../common/errors";
import { stringifyJson } from "../common/json";
import type { Engine, RunQuery } from "../execute/engine";
import type { Entity } from "../model/model";
import type { ValueForms } from "../values/form";
import type { InputObject } from "../engine/write/parse/object";
import { cellWriter, exportColumns, headerOf, labeller, type ExportColumn } from "./export-columns";
import { csvLine, guard } from "./spreadsheet";

export interface ExportOptions {
  readonly entity: Entity;
  readonly forms: ValueForms;
  readonly schema: Engine["schema"];
  /** Runs every page on one snapshot. */
  readonly run: RunQuery;
  readonly where?: unknown;
  readonly fields?: readonly string[];
  readonly format: "csv" | "jsonl";
  readonly labels: boolean;
}

interface Page {
  readonly rows: readonly InputObject[];
  /** Where the next page starts; undefined after the last. */
  readonly next?: string | number;
}

/** Pages start small, and grow while their text stays below this. */
const PAGE = { first: 50, most: 3200, length: 1_000_000 };

/** The file's text, a page of rows at a time. */
export async function* exportRows(options: ExportOptions): AsyncGenerator<{ text: string; rows: number }> {
  const { entity, fields, format, labels } = options;
  const columns = exportColumns(entity, fields);
  const names = columns.map((column) => headerOf(entity, column, labels));
  const print = rowPrinter(columns, names, options);
  const read = entity.primaryKey ? keyedPages(columns, options) : keylessPages(columns, options);

  let header = format === "csv" ? csvLine(names.map((name) => guard(name, false))) : "";
  let size = PAGE.first;
  let start: Page["next"];
  do {
    const { rows, next } = await read(start, size);
    const text = rows.map(print).join("");
    yield { text: header + text, rows: rows.length };
    header = "";
    start = next;
    size = text.length < PAGE.length ? Math.min(size * 2, PAGE.most) : Math.ceil(size / 2);
  } while (start !== undefined);
}

function rowPrinter(columns: readonly ExportColumn[], names: readonly string[], options: ExportOptions) {
  const getters = columns.map(({ path, field }) => {
    const label = options.labels ? labeller(field) : (wire: unknown) => wire;
    return (row: InputObject) =>
      label(path.reduce<unknown>((value, name) => (value as InputObject | null)?.[name] ?? null, row));
  });
  if (options.format === "jsonl") {
    return (row: InputObject) =>
      `${stringifyJson(Object.fromEntries(names.map((name, index) => [name, getters[index]?.(row)])))}\n`;
  }
  const cells = columns.map(({ field }, index) => {
    const write = cellWriter(field, options.forms);
    return (row: InputObject) => {
      const wire = getters[index]?.(row);
      return wire === null ? null : write(wire);
    };
  });
  return (row: InputObject) => csvLine(cells.map((cell) => cell(row)));
}

type PageReader = (start: Page["next"], size: number) => Promise<Page>;

function selection(columns: readonly ExportColumn[]): string {
  return columns.map(({ path }) => path.reduceRight((inner, name) => `${name} { ${inner} }`)).join(" ");
}

/** Makes a function that runs a root field with the filter and these further variables as its arguments. */
function rootField({ schema, run, where }: ExportOptions, name: string, names: readonly string[], body: string) {
  const field = schema.getQueryType()?.getFields()[name];
  const args = defined(field, `the query ${name}`).args.filter((arg) => ["where", ...names].includes(arg.name));
  const definitions = args.map((arg) => `$${arg.name}: ${String(arg.type)}`).join(" ");
  const document = parse(
    `query (${definitions}) { page: ${name}(${args.map((arg) => `${arg.name}: $${arg.name}`).join(" ")}) { ${body} } }`,
  );
  return async (variables: InputObject): Promise<unknown> => {
    const { data, errors } = await run(document, where === undefined ? variables : { ...variables, where });
    if (errors) throw new SetupError(messageOf(errors[0]).replace(/^Variable "\$where"/, "--where"));
    return data?.page;
  };
}

function keyedPages(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const body = `nodes { ${selection(columns)} } pageInfo { endCursor }`;
  const query = rootField(options, `${options.entity.plural}Connection`, ["first", "after"], body);
  return async (after, first) => {
    const { nodes, pageInfo } = (await query({ first, after })) as {
      nodes: InputObject[];
      pageInfo: { endCursor: string };
    };
    return { rows: nodes, next: nodes.length < first ? undefined : pageInfo.endCursor };
  };
}

/** Offsets need an order in which rows that tie print alike. Without one, the rows come all at once. */
function keylessPages(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const { entity } = options;
  const query = rootField(options, entity.plural, ["orderBy", "limit", "offset"], selection(columns));
  const pages = columns.every(({ field }) => sortableFields(field.entity).includes(field));
  const orderBy = columns.map(({ path }) => path.reduceRight<unknown>((inner, name) => ({ [name]: inner }), "ASC"));
  return async (start = 0, size) => {
    // Each page sorts the rows anew, so they are larger.
    const [offset, limit] = [Number(start), size * 16];
    const rows = (await query(pages ? { orderBy, limit, offset } : {})) as InputObject[];
    return { rows, next: pages && rows.length === limit ? offset + limit : undefined };
  };
}
