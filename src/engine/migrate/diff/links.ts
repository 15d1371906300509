import type { ColumnLayout, ForeignKey, Modelled, TableLayout } from "../layout/layout";
import { qualified } from "../layout/text";
import { match } from "./match";

type Link = ForeignKey & Modelled;

function linksOf(table: TableLayout): Link[] {
  return table.constraints.flatMap((each) =>
    each.kind === "foreign key" && each.relation ? { ...each, ...each.relation } : [],
  );
}

/** For each foreign key of `after`, the one that the same relation had in `before`. */
export function matchLinks(before: TableLayout, after: TableLayout): Map<ForeignKey, ForeignKey> {
  return match(linksOf(before), linksOf(after), { physical: () => undefined });
}

interface MatchedTable {
  readonly table: TableLayout;
  readonly before: TableLayout;
  readonly columns: ReadonlyMap<ColumnLayout, ColumnLayout>;
}

/**
 * The previous link columns that keep their field but must now hold another key of the same target. Their values
 * would point at the wrong rows, so they are set aside, and new columns are filled from them.
 */
export function linksToOtherKeys(matched: readonly MatchedTable[]): Set<ColumnLayout> {
  const byName = new Map(matched.map((each) => [qualified(each.table), each]));
  const earlier = ({ table, columns }: MatchedTable, name: string | undefined): ColumnLayout | undefined => {
    const column = table.columns.find((each) => each.name === name);
    return column && columns.get(column);
  };
  const found = new Set<ColumnLayout>();
  for (const source of matched) {
    for (const [link, old] of matchLinks(source.before, source.table)) {
      const target = byName.get(qualified(link.target));
      if (!target || qualified(target.before) !== qualified(old.target)) continue;
      link.columns.forEach((name, position) => {
        const column = earlier(source, name);
        const referred = column && old.references[old.columns.indexOf(column.name)];
        if (column && referred && referred !== earlier(target, link.references[position])?.name) found.add(column);
      });
    }
  }
  return found;
}
