// The triggers that write the audit log. They name each column, so they are made anew whenever one changes.

import { compareNames, physicalName } from "../../../../core/model/naming";
import type { QualifiedName } from "../../../../core/model/model";
import { tableFinder, type Catalog, type CatalogTable } from "../../../../engine/migrate/catalog";
import {
  auditedColumns,
  displayName,
  nameKey,
  primaryKeyColumns,
  type AuditedColumns,
  type ColumnLayout,
  type ForeignKeyLayout,
  type Layout,
  type TableLayout,
} from "../../../../engine/migrate/layout/layout";
import { AUDIT_FORMAT, AUDIT_LOG } from "../../../portable/schema/audit";
import { keyPath, qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { recordedText } from "./casts";
import { digest, TABLE_OPTIONS, tableSeenFrom } from "./definitions";

export const CREATE_AUDIT_LOG = `CREATE TABLE IF NOT EXISTS ${AUDIT_LOG} (
  id bigint NOT NULL AUTO_INCREMENT PRIMARY KEY,
  format smallint NOT NULL DEFAULT ${AUDIT_FORMAT},
  table_name varchar(129) NOT NULL,
  row_key longtext NOT NULL,
  at datetime(6) NOT NULL,
  action varchar(6) NOT NULL,
  actor longtext,
  request_id longtext,
  \`before\` longtext,
  \`after\` longtext,
  KEY ${AUDIT_LOG}_row_idx (table_name, row_key(191), id)
) ${TABLE_OPTIONS};`;

export interface Trigger {
  /** A trigger's name is unique within its table's schema. */
  readonly name: QualifiedName;
  readonly table: QualifiedName;
  /** The `nameKey`s of the tables whose rows it records. */
  readonly records: readonly string[];
  readonly sql: string;
}

/** The triggers that the tables need, by the `nameKey` of their names. */
export function triggersOf(tables: readonly TableLayout[]): Map<string, Trigger> {
  const triggers = tables.some(isRecorded)
    ? tables.flatMap((table) => (table.readOnly ? [] : [...rowTriggers(table), ...cascadeTrigger(table, tables)]))
    : [];
  return new Map(triggers.map((trigger) => [nameKey(trigger.name), trigger]));
}

function isRecorded(table: TableLayout): boolean {
  return table.audited === true && primaryKeyColumns(table).length > 0;
}

/** A label survives in the catalog and in dumps, where a comment may not. */
function labelOf(columns: AuditedColumns): string {
  return `audit_${digest(columns)}`;
}

export function isAudited({ auditTriggers }: CatalogTable, expected: AuditedColumns): boolean {
  return ["INSERT", "UPDATE", "DELETE"].every((event) =>
    auditTriggers.some(({ arguments: [on, body] }) => on === event && body?.startsWith(labelOf(expected))),
  );
}

export function isCascadeTrigger(name: string): boolean {
  return name.startsWith("espalier_cascade_");
}

export function unrecordedCascades(catalog: Catalog, { tables }: Layout): Set<string> {
  const find = tableFinder(catalog);
  const isLost = ({ name, table }: Trigger): boolean => {
    const found = find(table);
    return found !== undefined && !found.hidesTriggers && !found.cascadeTriggers?.includes(name.name);
  };
  const lost = [...triggersOf(tables).values()].filter((each) => isCascadeTrigger(each.name.name) && isLost(each));
  return new Set(lost.flatMap(({ records }) => records));
}

function trigger(table: TableLayout, purpose: string, event: string, body: string, records: TableLayout[]): Trigger {
  const name = { schema: table.schema, name: physicalName(["espalier", purpose, table.name]) };
  const sql = `CREATE TRIGGER ${qualified(name)} ${event} ON ${qualified(table)} FOR EACH ROW ${body}`;
  return { name, table: { schema: table.schema, name: table.name }, records: records.map(nameKey), sql };
}

/** The parts of a record of one of the table's rows. `row` is the row's name in SQL. */
function recordParts(table: TableLayout) {
  const { key, columns: names } = auditedColumns(table);
  const named = (list: readonly string[]): ColumnLayout[] =>
    list.flatMap((name) => table.columns.filter((column) => column.name === name));
  // Without REPLACE, MariaDB would embed the text of a JSON column as JSON.
  const text = (row: string, column: ColumnLayout): string => {
    const recorded = recordedText(column, `${row}.${quoteName(column.name)}`);
    return column.scalar === "JSON" || column.type.endsWith("[]") ? `REPLACE(${recorded}, '', '')` : recorded;
  };
  const value = (row: string, column: ColumnLayout): string =>
    column.secret
      ? `JSON_EXTRACT(IF(${row}.${quoteName(column.name)} IS NULL, 'null', 'true'), '$')`
      : text(row, column);
  return {
    columns: named(names),
    text,
    values: (row: string | undefined, only = names): string => {
      const entries = named(names.filter((name) => only.includes(name))).map(
        (column) => `${quoteText(column.name)}, ${row === undefined ? "NULL" : value(row, column)}`,
      );
      return `JSON_OBJECT(${entries.join(",\n      ")})`;
    },
    /** What to insert, in the order of `insertRecord`. */
    record: (action: string, row: string, before: string, after: string): string => {
      const rowKey = `JSON_ARRAY(${named(key)
        .map((column) => text(row, column))
        .join(", ")})`;
      const start = `${quoteText(displayName(table))}, ${rowKey}, UTC_TIMESTAMP(6), '${action}'`;
      return [`${start}, NULLIF(@espalier_actor, ''), NULLIF(@espalier_request, '')`, before, after].join(",\n    ");
    },
  };
}

function insertRecord(owner: TableLayout): string {
  return `INSERT INTO ${tableSeenFrom(owner, { name: AUDIT_LOG })} (table_name, row_key, at, action, actor, request_id, \`before\`, \`after\`)`;
}

function rowTriggers(table: TableLayout): Trigger[] {
  if (!isRecorded(table)) return [];
  const { columns, text, values, record } = recordParts(table);
  const isSame = (column: ColumnLayout): string =>
    `CAST(${text("OLD", column)} AS BINARY) <=> CAST(${text("NEW", column)} AS BINARY)`;
  // No column's name can end with a space, so removing that key removes nothing.
  const unchanged = columns.map((column) => `IF(${isSame(column)}, ${keyPath(column.name, quoteText)}, '$." "')`);
  const changed = (row: string): string => `JSON_REMOVE(${[values(row), ...unchanged].join(",\n      ")})`;
  const insert = (...parts: Parameters<typeof record>): string =>
    `${insertRecord(table)}\n  VALUES (${record(...parts)});`;
  const after = (event: string, code: string): Trigger =>
    trigger(
      table,
      `audit_${event.toLowerCase()}`,
      `AFTER ${event}`,
      `${labelOf(auditedColumns(table))}: BEGIN\n  ${code}\nEND`,
      [table],
    );
  const update = insert("UPDATE", "NEW", changed("OLD"), changed("NEW"));
  return [
    after("INSERT", insert("CREATE", "NEW", "NULL", values("NEW"))),
    after("UPDATE", `IF NOT (${columns.map(isSame).join("\n    AND ")}) THEN\n  ${update}\n  END IF;`),
    after("DELETE", insert("DELETE", "OLD", values("OLD"), "NULL")),
  ];
}

interface Link {
  readonly child: TableLayout;
  readonly parent: TableLayout;
  readonly key: ForeignKeyLayout;
}

/**
 * A foreign key's action fires no trigger. So a table whose deletes can reach an audited one has a trigger that finds
 * the rows which are about to go or to lose their link, and records them.
 */
function cascadeTrigger(root: TableLayout, tables: readonly TableLayout[]): Trigger[] {
  const links = linksFrom(root, tables);
  const targets = [...new Set(links.map(({ child }) => child).filter(isRecorded))];
  const statements = targets.flatMap((target) => {
    const direct = links.filter(({ child }) => child === target);
    const { query, joins, isDeleted } = deletedRows(root, target, links);
    const { values, record } = recordParts(target);
    const isOther = primaryKeyColumns(root).map((name) => `r.${quoteName(name)} = OLD.${quoteName(name)}`);
    const insert = (parts: string, ...conditions: string[]): string => {
      // The row that the statement deletes has its own trigger.
      const where = [...conditions, ...(target === root ? [`NOT (${isOther.join(" AND ")})`] : [])].join(" AND ");
      return `${WITH_TABLE_SIZE}\n  ${insertRecord(root)}\n  ${query}\n  SELECT ${parts}\n  FROM gone JOIN ${tableSeenFrom(root, target)} AS r WHERE ${where} LOCK IN SHARE MODE;`;
    };
    const isCascaded = direct.some(({ key }) => key.onDelete === "CASCADE");
    const survives = isCascaded ? [`NOT EXISTS (SELECT 1 FROM gone AS other WHERE ${isDeleted("other")})`] : [];
    return [
      chooseTableSize(query),
      ...direct
        .filter(({ key }) => key.onDelete === "SET_NULL")
        .map((link) => {
          const { columns } = link.key;
          return insert(
            record("UPDATE", "r", values("r", columns), values(undefined, columns)),
            joins(link),
            ...survives,
          );
        }),
      ...(isCascaded ? [insert(record("DELETE", "r", values("r"), "NULL"), isDeleted("gone"))] : []),
    ];
  });
  if (statements.length === 0) return [];
  const body = `IF @@foreign_key_checks THEN\n  ${statements.join("\n  ")}\nEND IF`;
  return [trigger(root, "cascade", "BEFORE DELETE", body, targets)];
}

const TABLE_BYTES = 64 * 1024 * 1024;
const MAX_ROWS_IN_MEMORY = 1000;
const WITH_TABLE_SIZE = `/*M! SET STATEMENT tmp_table_size = @espalier_table_size, max_heap_table_size = ${TABLE_BYTES} FOR */`;

/**
 * MariaDB loses a row of a recursion when it moves its temporary table from memory to disk. So a large recursion starts
 * on disk, and a small one, which that would slow down, gets ample memory. MySQL skips this.
 */
function chooseTableSize(query: string): string {
  const isLarge = `(${query} SELECT count(*) FROM gone) > ${MAX_ROWS_IN_MEMORY}`;
  return `IF FALSE /*M! OR TRUE */ THEN SET @espalier_table_size = IF(${isLarge}, 0, ${TABLE_BYTES}); END IF;`;
}

/** The foreign keys that act when a row of `root` is deleted, in an order that does not depend on that of the layout. */
function linksFrom(root: TableLayout, tables: readonly TableLayout[]): Link[] {
  const reached = new Set([root]);
  const links: Link[] = [];
  for (const parent of reached) {
    const found = tables.flatMap((child) =>
      child.constraints.flatMap((key) =>
        key.kind === "foreign key" && key.onDelete !== "RESTRICT" && nameKey(key.target) === nameKey(parent)
          ? { child, parent, key }
          : [],
      ),
    );
    const order = ({ child, key }: Link): string => `${nameKey(child)} ${String(key.columns)}`;
    for (const link of found.sort((a, b) => compareNames(order(a), order(b)))) {
      links.push(link);
      if (link.key.onDelete === "CASCADE") reached.add(link.child);
    }
  }
  return links;
}

/**
 * A query, `gone`, for the deleted rows on the way from `root` to `target`. Each has its table's number in `n`, and
 * values only in the columns that hold keys of that table. UNION ends it at a cycle, and lists a row once.
 */
function deletedRows(root: TableLayout, target: TableLayout, links: readonly Link[]) {
  const used = new Set(links.filter(({ child }) => child === target));
  for (const { parent } of used) {
    for (const link of links) if (link.child === parent && link.key.onDelete === "CASCADE") used.add(link);
  }
  const cascades = links.filter((link) => used.has(link) && link.key.onDelete === "CASCADE");
  const tables = [...new Set([root, ...cascades.map(({ child }) => child)])];
  const keys = tables.flatMap((table) => {
    const referenced = [...used].flatMap(({ parent, key }) => (parent === table ? key.references : []));
    const names = new Set([...(table === target ? primaryKeyColumns(table) : []), ...referenced]);
    return [...names].map((name) => ({ table, name }));
  });
  const matches = (alias: string, table: TableLayout, own: readonly string[], others: readonly string[]): string =>
    [
      `${alias}.n = ${tables.indexOf(table)}`,
      ...own.map((name, index) => {
        const position = keys.findIndex((each) => each.table === table && each.name === name);
        return `r.${quoteName(others[index] ?? "")} = ${alias}.k${position}`;
      }),
    ].join(" AND ");
  const joins = ({ parent, key }: Link): string => matches("gone", parent, key.references, key.columns);

  // The first row gives the columns their types, which is all that its joins are for.
  const first = keys.map(
    ({ table, name }) => `${table === root ? "OLD" : `t${tables.indexOf(table)}`}.${quoteName(name)}`,
  );
  const typed = tables
    .slice(1)
    .map((table, index) => ` LEFT JOIN ${tableSeenFrom(root, table)} AS t${index + 1} ON FALSE`);
  const steps = cascades.map((link) => {
    const cells = keys.map(({ table, name }) => (table === link.child ? `r.${quoteName(name)}` : "NULL"));
    return `SELECT ${tables.indexOf(link.child)}, ${cells.join(", ")} FROM gone JOIN ${tableSeenFrom(root, link.child)} AS r ON ${joins(link)}`;
  });
  const selects = [`SELECT 0, ${first.join(", ")} FROM (SELECT 1) AS one${typed.join("")}`, ...steps];
  return {
    query: `WITH RECURSIVE gone (n, ${keys.map((_, index) => `k${index}`).join(", ")}) AS (\n    ${selects.join("\n    UNION ")})`,
    joins,
    isDeleted: (alias: string) => matches(alias, target, primaryKeyColumns(target), primaryKeyColumns(target)),
  };
}
