// The DDL that creates tables, columns and constraints. A unique key is an index, which can come and go without a
// rebuild. Primary and foreign keys have no names, since SQLite never uses them, and a rename would cost a rebuild.

import type {
  CheckLayout,
  ColumnLayout,
  ConstraintLayout,
  ForeignKeyLayout,
  IndexLayout,
  KeyLayout,
  TableLayout,
} from "../../../../engine/migrate/layout/layout";
import { lines } from "../../../common/ddl";
import { foreignKeyActions, nameList, qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { indexedSql, physicalType } from "../../values/ddl";

export function typeOf(column: ColumnLayout): string {
  return physicalType(column.type);
}

export function columnDefinition(column: ColumnLayout): string {
  return [
    quoteName(column.name),
    typeOf(column),
    column.onCreate && `COLLATE ${quoteName(column.onCreate.collation)}`,
    column.notNull && "NOT NULL",
    column.default !== undefined && `DEFAULT ${column.default}`,
    column.generated !== undefined && `GENERATED ALWAYS AS ${enclosed(column.generated)} STORED`,
  ]
    .filter((part) => typeof part === "string")
    .join(" ");
}

type Index = IndexLayout | (KeyLayout & { readonly kind: "unique key" });

export function isIndex(constraint: ConstraintLayout): constraint is Index {
  return constraint.kind === "index" || constraint.kind === "unique key";
}

export function constraintDefinition(
  table: TableLayout,
  constraint: KeyLayout | CheckLayout | ForeignKeyLayout,
): string {
  if (constraint.kind === "check") return `CONSTRAINT ${quoteName(constraint.name)} CHECK ${enclosed(constraint.sql)}`;
  const columns = nameList(constraint.columns);
  if (constraint.kind === "foreign key") {
    const target = `${qualified(constraint.target)} (${nameList(constraint.references)})`;
    const timing = constraint.onCreate?.deferred ? " DEFERRABLE INITIALLY DEFERRED" : "";
    return `FOREIGN KEY (${columns}) REFERENCES ${target}${foreignKeyActions(constraint)}${timing}`;
  }
  // Without AUTOINCREMENT, SQLite would give a new row the key of a deleted one.
  const isNumbered = table.columns.some(({ name, identity }) => identity && constraint.columns.includes(name));
  return `PRIMARY KEY (${columns}${isNumbered ? " AUTOINCREMENT" : ""})`;
}

export function createIndexSql(table: TableLayout, index: Index): string {
  const parts = index.columns.map((name) => {
    const type = table.columns.find((column) => column.name === name)?.type ?? "";
    // Espalier's own function knows more than ASCII, but with it in an index no other program could write the table.
    if (index.kind !== "index" && index.ignoreCase?.includes(name)) return `lower(${quoteName(name)})`;
    const isDescending = index.kind === "index" && index.descending?.includes(name);
    return indexedSql(quoteName(name), type) + (isDescending ? " DESC" : "");
  });
  const kind = index.kind === "index" ? "INDEX" : "UNIQUE INDEX";
  const where = index.where === undefined ? "" : ` WHERE ${enclosed(index.where)}`;
  return `CREATE ${kind} ${quoteName(index.name)} ON ${qualified(table)} (${parts.join(", ")})${where};`;
}

export function dropIndexSql({ name }: Index): string {
  return `DROP INDEX IF EXISTS ${quoteName(name)};`;
}

/** It has its foreign keys from the start, since SQLite looks for their targets only when rows are written. */
export function createTableSql(table: TableLayout): string {
  const inline = table.constraints.flatMap((each) => (isIndex(each) ? [] : constraintDefinition(table, each)));
  const definitions = [...table.columns.map(columnDefinition), ...inline].map((line) => `  ${line}`);
  const indexes = table.constraints.filter(isIndex).map((index) => createIndexSql(table, index));
  return lines([`CREATE TABLE ${qualified(table)} (\n${definitions.join(",\n")}\n);`, ...indexes]);
}
