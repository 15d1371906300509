// The statements that create a table, or bring it from one state to another with a single ALTER TABLE.

import type { ForeignKeyLayout } from "../../../../engine/migrate/layout/layout";
import { qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { physicalType } from "../../values/ddl";
import { MARKS, type Attribute } from "../marks";
import { holdsText, parseColumnType, widens } from "../types";
import {
  columnDefinition,
  EXACT_TEXT,
  foreignKeyDefinition,
  hashDefinition,
  indexDefinition,
  indexesOf,
  TABLE_OPTIONS,
  virtualColumnsOf,
  virtualDefinition,
  type Index,
  type VirtualColumn,
} from "./definitions";
import { foreignKeysOf, type DraftColumn, type DraftConstraint, type DraftTable } from "./draft";
import { updateSql } from "./rows";

export function createTableSql(table: DraftTable): string {
  const indexes = indexesOf(table);
  const definitions = [
    ...table.columns.map((column) => `${quoteName(column.name)} ${newColumnDefinition(column, table)}`),
    ...indexes.flatMap(({ hash }) => (hash ? hashDefinition(hash) : [])),
    ...virtualColumnsOf(indexes).map(virtualDefinition),
    ...indexes.map(indexDefinition),
    ...checksOf(table),
    ...foreignKeysOf(table).map((key) => linkDefinition(table, key)),
  ];
  return `CREATE TABLE ${qualified(table)} (\n  ${definitions.join(",\n  ")}\n) ${TABLE_OPTIONS};`;
}

export function alterTableSql(table: DraftTable, clauses: readonly string[]): string {
  const mark = clauses.some((clause) => /^(DROP|CHANGE|MODIFY)/.test(clause)) ? ` ${MARKS.complete}` : "";
  return `ALTER TABLE ${qualified(table)}${mark}${clauses.length > 1 ? "\n  " : " "}${clauses.join(",\n  ")};`;
}

function linkDefinition(table: DraftTable, key: DraftConstraint<ForeignKeyLayout>): string {
  return withOptions(foreignKeyDefinition(table, key), key);
}

function withOptions(definition: string, constraint: object | undefined): string {
  const { options } = (constraint ?? {}) as Partial<DraftConstraint>;
  return options === undefined ? definition : `${definition} ${MARKS.insert(options)}`;
}

/** An adopted table may have any character set. */
function newColumnDefinition(column: DraftColumn, table: DraftTable): string {
  const exact = table.adopted && holdsText(parseColumnType(column.type)) ? EXACT_TEXT : undefined;
  return columnDefinition(column, column.collation === undefined ? exact : MARKS.insert(column.collation));
}

function checkDefinition({ name, sql }: { name: string; sql: string }): string {
  return `CONSTRAINT ${quoteName(name)} CHECK ${enclosed(sql)}`;
}

function checksOf({ constraints }: DraftTable): string[] {
  return constraints.flatMap((each) => (each.kind === "check" ? checkDefinition(each) : []));
}

function replacementName(table: DraftTable, { id }: DraftColumn): string {
  return quoteName(`espalier_new_${table.columns.findIndex((column) => column.id === id) + 1}`);
}

/**
 * New values go to a hidden column, which the ALTER TABLE then puts in the old one's place. Until then the old values
 * are whole, and no audit trigger sees a change.
 */
export function replacementSql(stored: DraftTable, current: DraftTable, values: ReadonlyMap<symbol, string>) {
  const replaced = current.columns.filter(({ id }) => values.has(id));
  if (replaced.length === 0) return undefined;
  const additions = replaced.map((column) => {
    const old = stored.columns.find(({ id }) => id === column.id);
    const charset = holdsText(parseColumnType(column.type)) ? ` ${EXACT_TEXT}` : "";
    const place = old ? ` AFTER ${quoteName(old.name)}` : "";
    return `ADD COLUMN ${replacementName(current, column)} ${physicalType(column.type)}${charset} NULL INVISIBLE${place}`;
  });
  const assignments = replaced.map((column) => `${replacementName(current, column)} = ${values.get(column.id) ?? ""}`);
  return {
    add: alterTableSql(stored, additions),
    fill: updateSql(stored, `${MARKS.repeatable} ${assignments.join(",\n  ")}`),
  };
}

/** The clauses of the ALTER TABLE. No foreign key is dropped in it. */
export function alterClauses(stored: DraftTable, current: DraftTable, values: ReadonlyMap<symbol, string>): string[] {
  const indexes = indexChanges(stored, current, values);
  // A check cannot be renamed, and MySQL lets no column that one reads be renamed or replaced.
  const replacedNames = stored.columns.flatMap(({ id, name }) => (values.has(id) ? quoteName(name) : []));
  const isKept = (definition: string): boolean =>
    [stored, current].every((table) => checksOf(table).includes(definition)) &&
    !replacedNames.some((name) => definition.includes(name));
  const droppedChecks = stored.constraints.filter((each) => each.kind === "check" && !isKept(checkDefinition(each)));
  const isNew = ({ id }: DraftConstraint): boolean => !stored.constraints.some((other) => other.id === id);
  return [
    ...droppedChecks.map(({ name }) => `DROP CONSTRAINT ${quoteName(name)}`),
    ...indexes.drops,
    ...stored.columns.flatMap(({ id, name }) =>
      current.columns.some((column) => column.id === id) && !values.has(id) ? [] : `DROP COLUMN ${quoteName(name)}`,
    ),
    ...current.columns.flatMap((column) => columnClause(stored, current, column, values.has(column.id)) ?? []),
    ...indexes.additions,
    ...checksOf(current).flatMap((definition) => (isKept(definition) ? [] : `ADD ${definition}`)),
    ...foreignKeysOf(current).flatMap((key) => (isNew(key) ? `ADD ${linkDefinition(current, key)}` : [])),
  ];
}

function columnClause(stored: DraftTable, current: DraftTable, column: DraftColumn, isReplaced: boolean) {
  const old = stored.columns.find(({ id }) => id === column.id);
  const name = quoteName(column.name);
  const replace = `CHANGE COLUMN ${replacementName(current, column)} ${name}`;
  if (!old) return `${isReplaced ? replace : `ADD COLUMN ${name}`} ${newColumnDefinition(column, current)}`;

  const [from, to] = [parseColumnType(old.type), parseColumnType(column.type)];
  const isRetyped = physicalType(old.type) !== physicalType(column.type);
  const addsValues = !isReplaced && from.base === "enum" && to.base === "enum" && widens(from, to);
  const differences: Record<Attribute, boolean> = {
    type: isRetyped && !addsValues,
    values: isRetyped && addsValues,
    generated: old.generated !== column.generated,
    null: old.notNull !== column.notNull,
    default: old.default !== column.default,
    identity: old.identity !== column.identity,
  };
  const changed = Object.entries(differences).flatMap(([key, differs]) => (differs ? (key as Attribute) : []));
  const oldName = quoteName(old.name);
  if (changed.length === 0 && !isReplaced) return oldName === name ? undefined : `RENAME COLUMN ${oldName} TO ${name}`;
  const start = isReplaced ? replace : oldName === name ? `MODIFY COLUMN ${name}` : `CHANGE COLUMN ${oldName} ${name}`;
  const source = isReplaced ? ` ${MARKS.replaces(old.name)}` : "";
  return `${start} ${columnDefinition(column)} ${MARKS.change(changed)}${source}`;
}

/** An index stays if it covers the same columns in the same way, whatever their names. */
function indexChanges(stored: DraftTable, current: DraftTable, values: ReadonlyMap<symbol, string>) {
  const ids = [...stored.columns, ...current.columns].map(({ id }) => id);
  const replacedNames = stored.columns.flatMap(({ id, name }) => (values.has(id) ? quoteName(name) : []));
  const isRemade = ({ sql }: VirtualColumn): boolean => replacedNames.some((name) => sql.includes(name));
  const signature = (table: DraftTable, { kind, name, constraint, parts, hash, virtual = [] }: Index): string => {
    const columns = parts.map((part) => ({ ...part, column: table.columns.find((each) => each.name === part.column) }));
    return JSON.stringify([
      kind,
      constraint ? undefined : name,
      columns.map(({ column, prefix, descending }) => [column && ids.indexOf(column.id), prefix, descending ?? false]),
      // MySQL lets no column that a generated one reads be renamed or replaced.
      hash && [hash, columns.some(({ column }) => column && values.has(column.id)) && table === stored],
      virtual.map((column) => [column.name, isRemade(column) && table === stored]),
    ]);
  };
  const dropped = new Set(indexesOf(stored));
  const [renames, additions]: [string[], string[]] = [[], []];
  for (const index of indexesOf(current)) {
    const same = [...dropped].filter((each) => signature(stored, each) === signature(current, index));
    const old = same.find(({ name }) => name === index.name) ?? same[0];
    if (old) dropped.delete(old);
    if (old && old.name !== index.name) renames.push(`RENAME INDEX ${quoteName(old.name)} TO ${quoteName(index.name)}`);
    if (!old && index.hash) additions.push(`ADD COLUMN ${hashDefinition(index.hash)}`);
    if (!old) additions.push(`ADD ${withOptions(indexDefinition(index), index.constraint)}`);
  }
  const drops = [...dropped].flatMap(({ kind, name, hash }) => [
    kind === "primary key" ? "DROP PRIMARY KEY" : `DROP INDEX ${quoteName(name)}`,
    ...(hash ? [`DROP COLUMN ${quoteName(hash.name)}`] : []),
  ]);
  const changedIn = (table: DraftTable, other: DraftTable): VirtualColumn[] =>
    virtualColumnsOf(indexesOf(table)).filter(
      (column) => isRemade(column) || !virtualColumnsOf(indexesOf(other)).some(({ name }) => name === column.name),
    );
  return {
    drops: [...drops, ...changedIn(stored, current).map(({ name }) => `DROP COLUMN ${quoteName(name)}`)],
    additions: [
      ...renames,
      ...changedIn(current, stored).map((column) => `ADD COLUMN ${virtualDefinition(column)}`),
      ...additions,
    ],
  };
}
