import type { DirectiveUse } from "../../core/model/declarations";
import { withVariants } from "../../core/model/inheritance";
import { sameItems, use, type Column, type Table } from "./plan";
import { addsItsField } from "./relations";
import { indexedColumns } from "./tables";

interface KeyDirectives {
  readonly onType: readonly DirectiveUse[];
  readonly onColumns: readonly (readonly [Column, DirectiveUse])[];
}

/** `@unique` and `@index` for what the model does not have yet, each on its field where it can be. */
export function keyDirectives(table: Table): KeyDirectives {
  const onType: DirectiveUse[] = [];
  const onColumns: [Column, DirectiveUse][] = [];
  const nameOf = (column: Column) =>
    table.links.find((link) => link.columns[0] === column && addsItsField(link))?.name ?? column.name;
  const add = (directive: "unique" | "index", columns: readonly Column[], descending: readonly boolean[] = []) => {
    const [only, second] = columns;
    if (only && !second && !only.mapped && !descending[0]) return onColumns.push([only, use(directive)]);
    const fields = columns.map((column, position) => nameOf(column) + (descending[position] ? " DESC" : ""));
    return onType.push(use(directive, { fields }));
  };

  const mappedKeys = withVariants(table.mapped).flatMap(({ uniqueKeys }) =>
    uniqueKeys.map(({ fields }) => fields.map(({ name }) => name)),
  );
  for (const key of table.uniqueKeys) {
    const names = key.map(({ name }) => name);
    if (!mappedKeys.some((other) => sameItems(other, names))) add("unique", key);
  }

  const seen = new Set<string>();
  for (const index of table.readOnly ? [] : table.relation.indexes) {
    const columns = index.unique || index.method !== "btree" ? undefined : indexedColumns(index, table.columns);
    const identity = JSON.stringify([index.columns, index.descending]);
    if (!columns || columns.some(({ mapped }) => mapped) || seen.has(identity)) continue;
    seen.add(identity);
    const isOfLink = !index.descending.includes(true) && table.links.some((link) => sameItems(link.columns, columns));
    // Django, for one, gives each unique text a second index for LIKE.
    const isOfKey = [table.primaryKey, ...table.uniqueKeys].some(
      (key) => columns.length === 1 && sameItems(key, columns),
    );
    if (!isOfLink && !isOfKey) add("index", columns, index.descending);
  }
  return { onType, onColumns };
}
