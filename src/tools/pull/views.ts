// `pull --views` gives each view the keys, foreign keys, defaults and privileges that it has in effect. The later steps
// can then treat it like a table.

import { groupBy } from "../../core/common/util";
import type { Catalog, CatalogColumn, CatalogForeignKey, CatalogTable } from "../../engine/migrate/catalog";
import { tableFinder } from "../../engine/migrate/catalog";
import type { CatalogView } from "../../engine/migrate/catalog-views";
import { looseForeignKey, sameItems } from "./plan";
import { RowShapes, type Origin, type RowShape } from "./view-keys";
import { isFilled, writesOf, type ViewWrites } from "./view-writes";

export interface InferredView extends CatalogTable {
  /** Whether the view takes any write, whatever this role may do. */
  readonly writable: boolean;
  readonly origins: RowShape["origins"];
}

export function isInferred(table: CatalogTable): table is InferredView {
  return "origins" in table;
}

export function withInferredViews(
  catalog: Catalog,
  described: readonly CatalogView[],
  isPulled: (table: CatalogTable) => boolean,
): Catalog {
  const tables = new Map(catalog.tables.map((table) => [table.id, table]));
  const views = new Map(described.map((view) => [view.id, view]));
  const shapes = new RowShapes(tables, views);
  const inferred = catalog.tables.map((table) =>
    views.has(table.id) ? inferView(table, shapes.of(table.id), writesOf(table, tables, views)) : table,
  );
  const pulledViews = inferred.filter(isInferred).filter(isPulled);
  const context = { find: tableFinder(catalog), isPulled, pulledViews };
  return {
    ...catalog,
    tables: inferred.map((table) => (isInferred(table) ? { ...table, foreignKeys: linksOf(table, context) } : table)),
  };
}

function inferView(view: CatalogTable, { origins, keys }: RowShape, writes: ViewWrites): InferredView {
  const primary = keys.find((key) => key.length > 0 && key.every((index) => origins[index]?.notNull));
  const keyPaths = primary?.map((index) => origins[index]?.path) ?? [];
  const columns = view.columns.map((column, index): CatalogColumn => {
    const [origin, written] = [origins[index], writes.columns[index]];
    // A trigger is expected to keep the table's defaults, and to look up what the view joins to the row.
    const filled = written?.filled ?? (origin && (isFilled(origin.column) || !keyPaths.includes(origin.path)));
    return {
      ...column,
      ...(filled && !isFilled(column) && defaultBehind(origin, written?.filled !== undefined)),
      notNull: origin?.notNull ?? false,
      mayInsert: column.mayInsert && writes.canCreate && (written?.canInsert ?? false),
      mayUpdate: column.mayUpdate && (written?.canUpdate ?? false),
    };
  });
  const indexes = (primary ? keys : [])
    .filter((key) => key.length > 0)
    .map((key) => {
      const names = key.map((index) => view.columns[index]?.name ?? null);
      const plain = { unique: true, btree: true, partial: false, valid: true, descending: key.map(() => false) };
      return { ...plain, name: `(${names.join(", ")})`, primary: key === primary, columns: names };
    });
  return {
    ...view,
    columns,
    indexes,
    mayDelete: view.mayDelete && writes.canDelete,
    writable: writes.canCreate || writes.canDelete || writes.columns.some(({ canUpdate }) => canUpdate),
    origins,
  };
}

/** The model does not repeat the table's default, since the database applies it. It only needs to know a key's kind. */
function defaultBehind(origin: Origin | undefined, isAutomatic: boolean): Partial<CatalogColumn> {
  const { defaultValue, identity, default: sql, mayUseDefault = true } = origin?.column ?? {};
  const makesKeys = defaultValue?.kind === "serial" || defaultValue?.kind === "randomUuid";
  return {
    identity,
    default: sql,
    defaultValue: makesKeys ? defaultValue : { kind: "database" },
    mayUseDefault: mayUseDefault || !isAutomatic,
  };
}

interface LinkContext {
  readonly find: ReturnType<typeof tableFinder>;
  readonly isPulled: (table: CatalogTable) => boolean;
  readonly pulledViews: readonly InferredView[];
}

/** The foreign keys that the view passes through whole, and for a read-only view, a link to each row that it shows. */
function linksOf(view: InferredView, context: LinkContext): CatalogForeignKey[] {
  const links: CatalogForeignKey[] = [];
  for (const { table, namesOf } of rowsShownBy(view)) {
    for (const key of table.foreignKeys) {
      const columns = namesOf(key.columns);
      if (columns) links.push({ ...key, ...viewForTarget(key, view, context), columns, validated: false });
    }
    // A writable view's key cannot be a link, since the row that it names does not exist before the insert.
    const references = primaryKeyOf(table);
    const columns = references && !view.writable && context.isPulled(table) ? namesOf(references) : undefined;
    if (references && columns && !links.some((link) => sameItems(link.columns, columns)))
      links.push(looseForeignKey(columns, table, references));
  }
  return links;
}

/** Where only views are pulled, a link leads to the one view that has a row for each key of the target. */
function viewForTarget(key: CatalogForeignKey, from: InferredView, context: LinkContext): Partial<CatalogForeignKey> {
  const target = context.find(key.target);
  if (!target || context.isPulled(target)) return {};
  const candidates = context.pulledViews.flatMap((view) =>
    rowsShownBy(view).flatMap(({ table, namesOf }) => {
      const references = table === target ? namesOf(key.references) : undefined;
      const isKey = references && view.indexes.some(({ columns }) => sameItems(columns, references));
      return isKey ? { target: view, references } : [];
    }),
  );
  const score = ({ target: view }: (typeof candidates)[number]) =>
    4 * Number(view.schema === from.schema) + 2 * Number(view.name === target.name) + Number(view.writable);
  const [best, next] = candidates.sort((a, b) => score(b) - score(a));
  return best && (!next || score(next) < score(best)) ? best : {};
}

/** Each table's row that a row of the view shows. `namesOf` gives the view's names for its columns, if it has them all. */
function rowsShownBy({ origins, columns }: InferredView) {
  const passed = columns.flatMap(({ name }, index) => (origins[index] ? { ...origins[index], name } : []));
  return [...groupBy(passed, ({ path }) => path).values()].flatMap((group) => {
    const namesOf = (wanted: readonly string[]): string[] | undefined => {
      const names = wanted.map((each) => group.find(({ column }) => column.name === each)?.name);
      return names.every((name) => name !== undefined) ? names : undefined;
    };
    return group[0] ? { table: group[0].table, namesOf } : [];
  });
}

function primaryKeyOf({ indexes }: CatalogTable): string[] | undefined {
  return indexes.find(({ primary }) => primary)?.columns.filter((name) => name !== null);
}
