// Exports an entity's rows as CSV or JSON Lines, by running the API's queries page by page.

import { setImmediate } from "node:timers/promises";
import { GraphQLError, parse } from "graphql";
import { isShown, shownFields, sortableFields } from "../../core/api/members";
import { defined, messageOf, SetupError } from "../../core/common/errors";
import { parseJson, stringifyJson } from "../../core/common/json";
import { didYouMean } from "../../core/common/words";
import type { Entity, Field, Member } from "../../core/model/model";
import { SCALARS } from "../../core/scalars";
import type { ValueForms } from "../../core/values/form";
import { UNRESTRICTED, type Access } from "../../engine/plan/access";
import { ALWAYS, NEVER, type Condition } from "../../engine/plan/condition";
import { neverIfForbidden } from "../../engine/plan/expressions";
import type { Engine, OperationResult, RunQuery } from "../../engine/request/engine";
import type { InputObject } from "../../engine/write/parse/identity";
import { enumFinder, nameFinder, targetFinder, targetName } from "./columns";
import { csvLine, escapeFormula } from "./spreadsheet";

export interface ExportOptions {
  readonly entity: Entity;
  readonly forms: ValueForms;
  readonly schema: Engine["schema"];
  /** Runs a query. All pages must see the same snapshot. */
  readonly run: RunQuery;
  /** The rules that `run` applies, if any. */
  readonly access?: Access;
  readonly where?: unknown;
  readonly fields?: readonly string[];
  readonly format: "csv" | "jsonl";
  readonly labels: boolean;
}

interface Page {
  /** Parses the rows. That can wait until the next page has been asked for. */
  readonly rows: () => readonly InputObject[];
  /** The cursor or offset of the next page, or undefined after the last. */
  readonly next?: string | number;
}

interface SizedPage extends Page {
  /** The size that it was read with. */
  readonly size: number;
}

/** Pages start small, and grow while their text is shorter than `maxLength`, which bounds the memory for wide rows. */
const PAGE = { firstRows: 50, maxRows: 3200, maxLength: 1_000_000 };

/**
 * The rows may grow wider at any point, so the database refuses a page past these limits, and it is read again with
 * fewer rows. A page of one row has no limit.
 */
const PAGE_LIMITS = { responseBytes: 16 * 1024 * 1024, rows: 65_536 };

/** Gives the file's text, one page of rows at a time. */
export async function* exportRows(options: ExportOptions): AsyncGenerator<{ text: string; rows: number }> {
  const { entity, fields, format, labels } = options;
  const columns = fields ? exportColumns(entity, fields) : await readableColumns(options);
  const names = columns.map((column) => headerOf(entity, column, labels));
  const print = rowPrinter(columns, names, options);

  let header = format === "csv" ? csvLine(names.map((name) => escapeFormula(name, false))) : "";
  for await (const { text, rows } of printedPages(pagesOf(columns, options), print)) {
    yield { text: header + text, rows };
    header = "";
  }
}

async function* printedPages(read: PageReader, print: (row: InputObject) => string) {
  let reading: Promise<SizedPage> | undefined = readWithinLimits(read, undefined, PAGE.firstRows);
  /** How long the text of the page that is being read should be, going by the one before it. */
  let length = 0;
  try {
    while (reading) {
      const page: SizedPage = await reading;
      const { next, size } = page;
      const nextSize: number = length < PAGE.maxLength ? Math.min(size * 2, PAGE.maxRows) : Math.ceil(size / 2);
      // The database reads the next page while this one is parsed and printed. Its query is on its way after one turn.
      reading = next === undefined ? undefined : readWithinLimits(read, next, nextSize);
      reading?.catch(() => undefined);
      await setImmediate();
      const rows = page.rows();
      const text = rows.map(print).join("");
      length = (text.length * nextSize) / size;
      yield { text, rows: rows.length };
    }
  } finally {
    // The transaction must not end, or run another query, in the middle of that one.
    await reading?.catch(() => undefined);
  }
}

async function readWithinLimits(read: PageReader, start: Page["next"], size: number): Promise<SizedPage> {
  try {
    return { ...(await read(start, size)), size };
  } catch (error) {
    if (size > 1 && codeOf(error) === "LIMIT_EXCEEDED") return readWithinLimits(read, start, Math.ceil(size / 8));
    throw error;
  }
}

/** The code of the GraphQL error that failed a page. */
function codeOf(error: unknown): unknown {
  return error instanceof SetupError && error.cause instanceof GraphQLError ? error.cause.extensions.code : undefined;
}

/** The default columns, without those that the viewer may not read on some row of the export. */
async function readableColumns(options: ExportOptions): Promise<ExportColumn[]> {
  const { entity, access = UNRESTRICTED } = options;
  const all = exportColumns(entity, undefined);
  // This throws if the viewer may not read the entity at all, which is clearer than an error about its fields.
  access.rows(entity, "READ");
  const readable: ExportColumn[] = [];
  for (const column of all) {
    const rows = readableRows(column.field, options);
    if (rows === ALWAYS || (rows !== NEVER && (await isReadableInAllRows(column, options)))) readable.push(column);
  }
  if (readable.length > 0) return readable;
  throw new SetupError(`The token may read no field of ${entity.name} on all of these rows. Narrow them with --where.`);
}

function readableRows(field: Field, { access = UNRESTRICTED }: ExportOptions): Condition {
  return neverIfForbidden(() => access.member(field, "READ"));
}

/** An empty cell in place of a forbidden value would import as null, so a column is exported whole or not at all. */
async function isReadableInAllRows(column: ExportColumn, options: ExportOptions): Promise<boolean> {
  try {
    const pages = printedPages(pagesOf([column], options), stringifyJson);
    while (!(await pages.next()).done);
    return true;
  } catch (error) {
    if (codeOf(error) === "FORBIDDEN") return false;
    throw error;
  }
}

function rowPrinter(columns: readonly ExportColumn[], names: readonly string[], options: ExportOptions) {
  const getters = columns.map(({ path, field }) => {
    const label = options.labels ? enumLabeler(field) : (wire: unknown) => wire;
    return (row: InputObject) => label(valueAt(row, path));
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

function valueAt(row: InputObject, path: readonly string[]): unknown {
  let value: unknown = row;
  for (const name of path) value = (value as InputObject | null)?.[name] ?? null;
  return value;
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
  return async (variables: InputObject, isLimited: boolean): Promise<OperationResult> => {
    const all = where === undefined ? variables : { ...variables, where };
    const outcome = await run(document, all, isLimited ? PAGE_LIMITS : undefined);
    const cause = outcome.kind === "executed" ? outcome.result.errors?.[0] : undefined;
    if (cause) throw new SetupError(messageOf(cause).replace(/^Variable "\$where"/, "--where"), { cause });
    return outcome;
  };
}

function pageOf(outcome: OperationResult): unknown {
  return (outcome.kind === "raw" ? (parseJson(outcome.data) as InputObject) : outcome.result.data)?.page;
}

interface Connection {
  readonly nodes: readonly InputObject[];
  readonly pageInfo: { readonly endCursor: string; readonly hasNextPage: boolean };
}

/** `pageInfo` is the last entry of a raw response, and holds no text of the user's, so it is parsed by itself. */
function pageInfoOf(outcome: OperationResult): Connection["pageInfo"] {
  if (outcome.kind === "executed") return (pageOf(outcome) as Connection).pageInfo;
  const { data } = outcome;
  return (parseJson(`{${data.slice(data.lastIndexOf('"pageInfo":'), -1)}`) as Connection).pageInfo;
}

function pagesOf(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const hasCursors = options.entity.primaryKey?.fields.every((field) => readableRows(field, options) === ALWAYS);
  return hasCursors ? keyedPages(columns, options) : offsetPages(columns, options);
}

function keyedPages(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const body = `nodes { ${selection(columns)} } pageInfo { endCursor hasNextPage }`;
  const query = rootField(options, `${options.entity.plural}Connection`, ["first", "after"], body);
  return async (after, first) => {
    const outcome = await query({ first, after }, first > 1);
    const { endCursor, hasNextPage } = pageInfoOf(outcome);
    return { rows: () => (pageOf(outcome) as Connection).nodes, next: hasNextPage ? endCursor : undefined };
  };
}

/** Offsets need a stable order: by primary key, or by all columns. If there is neither, all rows are read at once. */
function offsetPages(columns: readonly ExportColumn[], options: ExportOptions): PageReader {
  const { entity } = options;
  const query = rootField(options, entity.plural, ["orderBy", "limit", "offset"], selection(columns));
  const isPaged =
    entity.primaryKey !== undefined || columns.every(({ field }) => sortableFields(field.entity).includes(field));
  const orderBy = (entity.primaryKey ? [] : columns).map(({ path }) =>
    path.reduceRight<unknown>((inner, name) => ({ [name]: inner }), "ASC"),
  );
  return async (start = 0, size) => {
    // These pages are larger, because the database sorts all rows again for each.
    const [offset, limit] = [Number(start), size > 1 ? size * 16 : 1];
    const rows = pageOf(await query(isPaged ? { orderBy, limit, offset } : {}, isPaged && size > 1)) as InputObject[];
    return { rows: () => rows, next: isPaged && rows.length === limit ? offset + limit : undefined };
  };
}

interface ExportColumn {
  /** The names of the to-one relations that lead to the field, and then the field's name. */
  readonly path: readonly string[];
  readonly field: Field;
}

function exportColumns(entity: Entity, names: readonly string[] | undefined): ExportColumn[] {
  if (names) return names.map((name) => columnAt(entity, name.split("."), []));
  return shownFields(entity).flatMap((field) =>
    field.source.kind === "resolver" ? [] : { path: [field.name], field },
  );
}

function columnAt(entity: Entity, [name = "", ...rest]: readonly string[], path: readonly string[]): ExportColumn {
  const members: Member[] = [...entity.fields, ...entity.relations].filter(isShown);
  const [member] = nameFinder(members, (it) => [it.name])(name);
  if (!member) {
    const names = members.map((it) => it.name);
    const hint = didYouMean(name, names) ?? `It has ${names.join(", ")}.`;
    throw new SetupError(`${entity.name} has no field "${name}" to export. ${hint}`);
  }
  const here = [...path, member.name];
  if (member.kind === "field") {
    if (rest.length === 0) return { path: here, field: member };
    throw new SetupError(`${here.join(".")} is a value, and has no fields of its own.`);
  }
  if (member.list) throw new SetupError(`${here.join(".")} holds many rows. Export ${member.target.name} by itself.`);
  if (rest.length > 0) return columnAt(member.target, rest, here);
  const example = [...here, shownFields(member.target)[0]?.name].join(".");
  throw new SetupError(`${here.join(".")} is a relation. Name one of its fields, such as ${example}.`);
}

/** A label replaces the name only if an import would find the same column by it. */
function headerOf(entity: Entity, { path, field }: ExportColumn, labels: boolean): string {
  const name = path.join(".");
  if (!labels || field.label === undefined) return name;
  const label = [...path.slice(0, -1), field.label].join(".");
  const [found, other] = targetFinder(entity)(label);
  return found && !other && targetName(found) === name ? label : name;
}

/** A label replaces an enum value's name only if an import would find the same value by it. */
function enumLabeler({ type }: Field): (wire: unknown) => unknown {
  if (type.kind !== "enum") return (wire) => wire;
  const find = enumFinder(type.enum);
  const labels = new Map<unknown, string>();
  for (const value of type.enum.values) {
    const [found, other] = find(value.label?.trim() ?? "");
    if (value.label !== undefined && found === value && !other) labels.set(value.name, value.label);
  }
  const label = (wire: unknown): unknown => (Array.isArray(wire) ? wire.map(label) : (labels.get(wire) ?? wire));
  return label;
}

/** Writes a wire value as a cell that `cellReader` reads back. */
function cellWriter({ type, list }: Field, forms: ValueForms): (wire: unknown) => string {
  const family = type.kind === "scalar" ? SCALARS[type.base].family : undefined;
  const numeric = family === "integer" || family === "decimal" || family === "float" || family === "json";
  const codec = forms.hasCodec(type);
  const isPlain = (wire: string): boolean => (codec ? !/^[[{"]|^\s*$/.test(wire) : !list && family !== "json");
  return (wire) => {
    if (numeric && Number.isFinite(wire)) return String(wire);
    return escapeFormula(typeof wire === "string" && isPlain(wire) ? wire : stringifyJson(wire), numeric);
  };
}
