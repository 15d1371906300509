// Pairs the tables and columns of two databases. What the model maps is paired through it, and all else by name.

import { SetupError } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import type { Field, Model, QualifiedName } from "../../core/model/model";
import { createValueForms } from "../../core/values/forms";
import type { Database } from "../database";
import type { Dialect } from "../dialect";
import { tableFinder, type Catalog, type CatalogTable } from "../migrate/catalog";
import { withoutDeferralColumn } from "../migrate/layout/deferred-keys";
import { displayName, IDEMPOTENCY_MODEL_NAME, nameKey } from "../migrate/layout/layout";
import { layoutOf } from "../migrate/layout/of-model";
import { bulleted } from "../migrate/paragraphs";
import { loadMigrationDialect } from "../migrate/schema-dialect";
import { pairColumn, type ColumnPair, type ColumnSide } from "./columns";
import type { CopyTable, DataDialect } from "./data-dialect";

/** A database, with the model as it was built for that kind of database. */
export interface CopyEnd {
  readonly dialect: Dialect;
  readonly model: Model;
  readonly database: Database;
}

export interface CopySide extends CopyEnd, Pick<ColumnSide, "product" | "types" | "forms"> {
  readonly data: DataDialect;
  readonly catalog: Catalog;
  /** The name of the table of audit records. */
  readonly auditLog: string;
  /** By a name that is the same in both databases. */
  readonly tables: ReadonlyMap<string, SideTable>;
}

interface SideTable {
  readonly name: QualifiedName;
  readonly catalog: CatalogTable;
  /** By the names of their columns. It is empty for a table that the model does not map. */
  readonly fields: Map<string, Field>;
  /** The columns by which audit records name a row. */
  readonly key: readonly string[];
}

export interface CopyPair {
  readonly source: CopyTable;
  readonly target: CopyTable;
  /** The columns of the rows. */
  readonly columns: readonly ColumnPair[];
  /** All columns by their names in the source, with those that the target computes itself. */
  readonly byName: ReadonlyMap<string, ColumnPair>;
  /** The names of the primary key's columns in the source. */
  readonly key: readonly string[];
}

export interface CopyPlan {
  readonly tables: readonly CopyPair[];
  /** Descriptions of what the source stores and the target has no place for. */
  readonly leftOut: readonly string[];
}

export async function inspectSide(end: CopyEnd): Promise<CopySide> {
  const { dialect, model, database } = end;
  const { types } = dialect;
  const [data, migrations] = await Promise.all([dialect.loadData(), loadMigrationDialect(dialect)]);
  const { tables: mapped } = layoutOf(model, migrations.syntax);
  const catalog = await migrations.read(database, (reader) => reader.readCatalog({ tables: mapped }));
  const forms = createValueForms({ types, codecs: new Map() });
  // This tells the forms what the actual columns can hold.
  await database.store(model, forms).inspect();

  const find = tableFinder(catalog);
  const known = new Map<CatalogTable, SideTable & { readonly id: string }>();
  const add = (id: string, name: QualifiedName, found: CatalogTable, key?: readonly Field[]): SideTable =>
    getOrCreate(known, found, () => ({
      id,
      name,
      catalog: found,
      fields: new Map(),
      key: key?.flatMap(columnOf) ?? found.indexes.find(({ primary }) => primary)?.columns.map(String) ?? [],
    }));
  for (const entity of model.entities.toSorted((a, b) => Number(a.readOnly) - Number(b.readOnly))) {
    const found = find(entity.table);
    if (!found) continue;
    const { fields } = add(`entity ${entity.name}`, entity.table, found, entity.primaryKey?.fields);
    for (const field of entity.fields) for (const name of columnOf(field)) getOrCreate(fields, name, () => field);
  }
  const { idempotencyTable, messageTable, auditLog } = migrations.syntax;
  const records = model.idempotency && find(idempotencyTable);
  if (records) add(IDEMPOTENCY_MODEL_NAME, idempotencyTable, records);
  // Published messages are of use only to the subscribers of their own database.
  const messages = find(messageTable);
  for (const found of catalog.tables.filter((each) => !each.internal && !each.partitionOf && each !== messages)) {
    const name = { schema: found.schema === catalog.defaultSchema ? undefined : found.schema, name: found.name };
    add(nameKey(name), name, found);
  }
  const tables = new Map([...known.values()].map((table) => [table.id, table]));
  return { ...end, data, catalog, auditLog, tables, types, forms, product: data.productOf(database) };
}

function columnOf({ source }: Field): string[] {
  return source.kind === "column" ? [source.name] : [];
}

export function planCopy(source: CopySide, target: CopySide): CopyPlan {
  const tables: CopyPair[] = [];
  const leftOut: string[] = [];
  for (const [id, from] of source.tables) {
    if (!storesRows(from.catalog)) continue;
    const to = target.tables.get(id);
    const pair = to && storesRows(to.catalog) ? pairTable(source, from, target, to) : undefined;
    if (!pair?.columns.length) {
      leftOut.push(`the table ${displayName(from.name)}`);
      continue;
    }
    tables.push(pair);
    const lacking = withoutDeferralColumn(from.catalog).columns.filter(
      ({ name, generated }) => !generated && !pair.byName.has(name),
    );
    leftOut.push(...lacking.map(({ name }) => `the column ${displayName(from.name, name)}`));
  }
  const [problem] = bulleted(
    "These tables of the target cannot roll back, so a failed copy would leave rows in them. Make them InnoDB tables:",
    tables.flatMap(({ target: { name, catalog } }) => (catalog.engineWithoutTransactions ? displayName(name) : [])),
  );
  if (problem) throw new SetupError(problem);
  return { tables, leftOut };
}

function storesRows({ kind }: CatalogTable): boolean {
  return kind === "table" || kind === "partitioned";
}

function pairTable(source: CopySide, from: SideTable, target: CopySide, to: SideTable): CopyPair {
  const byName = new Map<string, ColumnPair>();
  for (const catalog of from.catalog.columns) {
    const field = from.fields.get(catalog.name);
    // A long name may be shortened in another way for each kind of database.
    const [name, other] = [...to.fields].find(([, each]) => isSameField(each, field)) ?? [catalog.name];
    const found = to.catalog.columns.find((column) => column.name === name);
    if (!found) continue;
    byName.set(catalog.name, pairColumn({ ...source, catalog, field }, { ...target, catalog: found, field: other }));
  }
  const columns = [...byName.values()].filter((column) => !column.target.catalog.generated);
  return {
    source: { name: from.name, catalog: from.catalog, columns: columns.map((column) => column.source) },
    target: { name: to.name, catalog: to.catalog, columns: columns.map((column) => column.target) },
    columns,
    byName,
    key: from.key,
  };
}

function isSameField(a: Field, b: Field | undefined): boolean {
  return a.name === b?.name && a.entity.name === b.entity.name;
}
