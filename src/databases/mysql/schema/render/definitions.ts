// The definitions of columns, indexes and constraints, with the columns and indexes that MySQL needs beside a layout's.

import { createHash } from "node:crypto";
import type { QualifiedName } from "../../../../core/model/model";
import type {
  ColumnLayout,
  ForeignKeyLayout,
  IndexLayout,
  KeyLayout,
  TableLayout,
} from "../../../../engine/migrate/layout/layout";
import { foreignKeyActions, nameList, qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { physicalType } from "../../values/ddl";
import { LOWER_CASE_HASH, lowerCaseColumn } from "../../values/lower-case";
import { MARKS } from "../marks";
import { keyBytes, parseColumnType } from "../types";

/** It compares bytes, and does not ignore spaces at the end. The two servers name it differently. */
export const EXACT_TEXT =
  "CHARACTER SET utf8mb4 /*!80000 COLLATE utf8mb4_0900_bin */ /*M! COLLATE utf8mb4_nopad_bin */";
export const TABLE_OPTIONS = `ENGINE = InnoDB ROW_FORMAT = DYNAMIC ${EXACT_TEXT}`;

/** The definition that follows a column's name. `charset` is needed where the table's own will not do. */
export function columnDefinition(column: ColumnLayout, charset?: string): string {
  const { name, type, generated, notNull } = column;
  // MariaDB has no NOT NULL for a generated column.
  const required =
    generated === undefined ? "NOT NULL" : `/*!80000 NOT NULL */ /*M! CHECK (${quoteName(name)} IS NOT NULL) */`;
  return [
    physicalType(type),
    column.onCreate ? `COLLATE ${quoteName(column.onCreate.collation)}` : charset,
    generated !== undefined && `GENERATED ALWAYS AS ${enclosed(generated)} STORED`,
    notNull && required,
    column.default !== undefined && `DEFAULT ${column.default}`,
    column.identity && "AUTO_INCREMENT",
  ]
    .filter((part) => typeof part === "string")
    .join(" ");
}

/** The foreign keys and triggers of `owner` would look for a table without a schema in the owner's. */
export function tableSeenFrom(owner: QualifiedName, table: QualifiedName): string {
  return (owner.schema !== undefined && table.schema === undefined ? MARKS.database : "") + qualified(table);
}

export function foreignKeyDefinition(table: QualifiedName, key: ForeignKeyLayout): string {
  const { name, columns, target, references } = key;
  const to = `${tableSeenFrom(table, target)} (${nameList(references)})`;
  return `CONSTRAINT ${quoteName(name)} FOREIGN KEY (${nameList(columns)}) REFERENCES ${to}${foreignKeyActions(key)}`;
}

export interface Index {
  readonly kind: (KeyLayout | IndexLayout)["kind"];
  readonly name: string;
  /** Undefined for an index that only MySQL needs. */
  readonly constraint?: KeyLayout | IndexLayout;
  readonly parts: readonly { readonly column: string; readonly prefix?: number; readonly descending?: boolean }[];
  /** A unique key on prefixes ends with a hidden column that holds a hash of those columns' whole values. */
  readonly hash?: { readonly name: string; readonly columns: readonly string[] };
  /** Those of its parts that stand for an expression. Several indexes may share one. */
  readonly virtual?: readonly VirtualColumn[];
}

/** A stored one would keep the columns that it reads from being links with an action on delete. */
export interface VirtualColumn {
  readonly name: string;
  readonly type: string;
  readonly sql: string;
}

export const CONDITION_PREFIX = "espalier_where_";

/** A partial key ends with this column, which is null in the rows that do not count. */
function conditionColumn(where: string): VirtualColumn {
  return { name: CONDITION_PREFIX + digest(where), type: "tinyint", sql: `IF(${enclosed(where)}, 1, NULL)` };
}

function lowerCaseOf(column: string): VirtualColumn {
  return { name: lowerCaseColumn(column), type: `binary(${HASH_BYTES})`, sql: LOWER_CASE_HASH.join(quoteName(column)) };
}

export function virtualColumnsOf(indexes: readonly Index[]): VirtualColumn[] {
  return [...new Map(indexes.flatMap(({ virtual = [] }) => virtual).map((each) => [each.name, each])).values()];
}

export function virtualDefinition({ name, type, sql }: VirtualColumn): string {
  return `${quoteName(name)} ${type} GENERATED ALWAYS AS (${sql}) VIRTUAL INVISIBLE`;
}

/** Starts the name of an index that only MySQL needs. */
export const NEEDED_INDEX = "espalier_index_";

const MAX_KEY_BYTES = 3072;
const HASH_BYTES = 32;
const MAX_PREFIX = 191;

/** A foreign key and an identity each need an index that starts with their columns, even halfway through a migration. */
export function indexesOf(table: TableLayout): Index[] {
  const indexes = table.constraints.flatMap((each) =>
    each.kind === "check" || each.kind === "foreign key" ? [] : indexFor(table, each),
  );
  const needed = [
    ...table.columns.flatMap(({ name, identity }) => (identity ? [[name]] : [])),
    ...table.constraints.flatMap((each) => (each.kind === "foreign key" ? [each.columns] : [])),
  ];
  for (const columns of needed) {
    const serves = ({ parts }: Index): boolean =>
      columns.every((name, position) => parts[position]?.column === name && parts[position].prefix === undefined);
    if (indexes.some(serves)) continue;
    const parts = columns.map((column) => ({ column }));
    indexes.push({ kind: "index", name: NEEDED_INDEX + digest(columns), parts });
  }
  return indexes;
}

/** The longest columns are indexed by their start, until the key is short enough. */
function indexFor(table: TableLayout, constraint: KeyLayout | IndexLayout): Index {
  const { kind, name, where } = constraint;
  const lowered = (constraint.kind === "index" ? undefined : constraint.ignoreCase) ?? [];
  const condition = where === undefined ? [] : [conditionColumn(where)];
  const virtual = [...lowered.map(lowerCaseOf), ...condition];
  const columns = [
    ...constraint.columns.map((column) => (lowered.includes(column) ? lowerCaseColumn(column) : column)),
    ...condition.map((column) => column.name),
  ];
  const bytesOf = (column: string): number =>
    keyBytes(parseColumnType([...table.columns, ...virtual].find((each) => each.name === column)?.type ?? ""));
  const whole = columns.toSorted((a, b) => Number(bytesOf(a) > bytesOf(b)) - Number(bytesOf(a) < bytesOf(b)));
  const cut: string[] = [];
  const room = (): number =>
    MAX_KEY_BYTES - (cut.length > 0 ? HASH_BYTES : 0) - whole.reduce((sum, column) => sum + bytesOf(column), 0);
  while (kind !== "primary key" && room() < 4 * 16 * cut.length) cut.push(...whole.splice(-1));

  const prefixOf = (column: string): number =>
    Math.floor(Math.min(MAX_PREFIX, room() / 4 / cut.length, bytesOf(column) / 4));
  const parts = columns.map((column) => ({
    column,
    prefix: cut.includes(column) ? prefixOf(column) : undefined,
    descending: constraint.kind === "index" && constraint.descending?.includes(column),
  }));
  const hashed = kind === "unique key" ? columns.filter((column) => cut.includes(column)) : [];
  const hash = hashed.length > 0 ? { name: `espalier_hash_${digest(columns)}`, columns: hashed } : undefined;
  return { kind, name: kind === "primary key" ? "PRIMARY" : name, constraint, parts, hash, virtual };
}

export function digest(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 10);
}

export function indexDefinition({ kind, name, parts, hash }: Index): string {
  const list = parts.map(
    ({ column, prefix, descending }) =>
      quoteName(column) + (prefix === undefined ? "" : `(${prefix})`) + (descending ? " DESC" : ""),
  );
  const start = kind === "primary key" ? "PRIMARY KEY" : `${kind === "index" ? "" : "UNIQUE "}KEY ${quoteName(name)}`;
  return `${start} (${[...list, ...(hash ? [quoteName(hash.name)] : [])].join(", ")})`;
}

export function hashDefinition({ name, columns }: NonNullable<Index["hash"]>): string {
  const hashes = columns.map((column) => `SHA2(${quoteName(column)}, 256)`);
  const hash = hashes.length > 1 ? `SHA2(CONCAT(${hashes.join(", ")}), 256)` : hashes.join("");
  return `${quoteName(name)} binary(${HASH_BYTES}) GENERATED ALWAYS AS (UNHEX(${hash})) STORED INVISIBLE`;
}
