import { GraphQLError, parse } from "graphql";
import { sortableFields } from "../../core/api/members";
import { defined, messageOf, SetupError } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import type { Engine, RunQuery } from "../../engine/request/engine";
import type { Entity, Field } from "../../core/model/model";
import { type Access, OPEN } from "../../engine/plan/access";
import { ALWAYS, type Condition, NEVER } from "../../engine/plan/condition";
import { orNever } from "../../engine/plan/expressions";
import type { ValueForms } from "../../core/values/form";
import type { InputObject } from "../../engine/write/parse/object";
import { cellWriter, exportColumns, headerOf, labeller, type ExportColumn } from "./export-columns";
import { csvLine, guard } from "./spreadsheet";

export interface ExportOptions {
  readonly entity: Entity;
  readonly forms: ValueForms;
  readonly schema: Engine["schema"];
  /** Runs every page on one snapshot. */
  readonly run: RunQuery;
  /** The rules that `run` applies, if any. */
  readonly access?: Access;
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
  const columns = fields ? exportColumns(entity, fields) : await readableColumns(options);
  const names = columns.map((column) => headerOf(entity, column, labels));
  const print = rowPrinter(columns, names, options);

  let header = format === "csv" ? csvLine(names.map((name) => guard(name, false))) : "";
  for await (const { text, rows } of printedPages(pagesOf(columns, options), print)) {
    yield { text: header + text, rows };
    header = "";
  }
}

async function* printedPages(read: PageReader, print: (row: InputObject) => string) {
  let size = PAGE.first;
  let start: Page["next"];
  do {
    const { rows, next } = await read(start, size);
    const text = rows.map(print).join("");
    yield { text, rows: rows.length };
    start = next;
    size = text.length < PAGE.length ? Math.min(size * 2, PAGE.most) : Math.ceil(size / 2);
  } while (start !== undefined);
}

/** The default columns, less those that the viewer may not read on some row of the export. */
async function readableColumns(options: ExportOptions): Promise<ExportColumn[]> {
  const { entity, access = OPEN } = options;
  const all = exportColumns(entity, undefined);
  // Without any rule for the type, that is the refusal to report.
  access.rows(entity, "READ");
  const readable: ExportColumn[] = [];
  for (const column of all) {
    const rows = rowsShowing(column.field, options);
    if (rows === ALWAYS || (rows !== NEVER && (await isReadableThroughout(column, options)))) readable.push(column);
  }
  if (readable.length > 0) return readable;
  throw new SetupError(`The token may read no field of ${entity.name} on all of these rows. Narrow them with --where.`);
}

function rowsShowing(field: Field, { access = OPEN }: ExportOptions): Condition {
  return orNever(() => access.member(field, "READ"));
}

/** An empty cell in place of a forbidden value would import as null, so a column is exported whole or not at all. */
async function isReadableThroughout(column: ExportColumn, options: ExportOptions): Promise<boolean> {
  try {
    const pages = printedPages(pagesOf([column], options), stringifyJson);
    while (!(await pages.next()).done);
    return true;
  } catch (error) {
    const cause = error instanceof SetupError ? error.cause : undefined;
    if (cause instanceof GraphQLError && cause.extensions.code === "FORBIDDEN") return false;
    throw error;
  }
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
    const cause = errors?.[0];
    if (cause) throw new SetupError(messageOf(cause).replace(/^Variable "\$where"/, "--where"), { cause });
    return data?.page;
  };
}

function pagesOf(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const hasCursors = options.entity.primaryKey?.fields.every((field) => rowsShowing(field, options) === ALWAYS);
  return hasCursors ? keyedPages(columns, options) : offsetPages(columns, options);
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

/** Offsets need the key's order, or one in which rows that tie print alike. Without one, the rows come all at once. */
function offsetPages(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const { entity } = options;
  const query = rootField(options, entity.plural, ["orderBy", "limit", "offset"], selection(columns));
  const pages =
    entity.primaryKey !== undefined || columns.every(({ field }) => sortableFields(field.entity).includes(field));
  const orderBy = (entity.primaryKey ? [] : columns).map(({ path }) =>
    path.reduceRight<unknown>((inner, name) => ({ [name]: inner }), "ASC"),
  );
  return async (start = 0, size) => {
    // Each page sorts the rows anew, so they are larger.
    const [offset, limit] = [Number(start), size * 16];
    const rows = (await query(pages ? { orderBy, limit, offset } : {})) as InputObject[];
    return { rows, next: pages && rows.length === limit ? offset + limit : undefined };
  };
}
