// Finds the indexes that the options of `@unique` and `@index` state exactly.

import { INDEX_METHODS } from "../../core/model/steps/key-options";
import { underlyingColumns, type CatalogIndex, type CatalogTable } from "../../engine/migrate/catalog";
import { isValidTemplate } from "./declare-defaults";
import { sameItems, type PulledColumn, type PulledTable, type SpecialIndex } from "./plan";

/** The indexes that are partial, in lower case, or no B-trees. */
export function specialIndexes(
  table: CatalogTable,
  columns: PulledTable["columns"],
  canBeInKey: (column: PulledColumn) => boolean,
): SpecialIndex[] {
  const found: SpecialIndex[] = [];
  for (const index of table.indexes) {
    const ignoreCase = index.columns.includes(null);
    if (index.isCustom || (index.btree && !index.partial && !ignoreCase)) continue;
    if (!index.btree && (index.unique || !INDEX_METHODS.includes(index.method ?? ""))) continue;
    if (index.partial && !(index.where && isValidTemplate(index.where.sql))) continue;
    const own = underlyingColumns(index)?.flatMap((name) => columns.get(name) ?? []) ?? [];
    if (new Set(own).size < index.columns.length) continue;
    if (index.unique ? !own.every(canBeInKey) : ignoreCase) continue;
    if (ignoreCase && !ignoresCaseAsModel(index, own, table)) continue;
    // A model has one key for the same fields and rows, and a plain one comes first.
    const isSameKey = (other: CatalogIndex): boolean =>
      other.unique &&
      other.where?.sql === index.where?.sql &&
      sameItems(underlyingColumns(other) ?? [], underlyingColumns(index) ?? []);
    const others = [
      ...table.indexes.filter((other) => !other.columns.includes(null)),
      ...found.map((each) => each.index),
    ];
    if (!index.unique || !others.some((other) => other !== index && isSameKey(other)))
      found.push({ index, columns: own, ignoreCase });
  }
  return found;
}

/** `ignoreCase` applies to all the text fields of a key that are no links. */
function ignoresCaseAsModel(index: CatalogIndex, own: readonly PulledColumn[], { foreignKeys }: CatalogTable): boolean {
  return own.every(({ found, scalar }, position) => {
    const isText = scalar === "String" && !found.enum;
    if (index.columns[position] !== null) return !isText;
    return isText && !foreignKeys.some(({ columns }) => columns.includes(found.name));
  });
}
