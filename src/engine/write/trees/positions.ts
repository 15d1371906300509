import { groupBy } from "../../../core/common/group-by";
import type { Field, Tree } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { textOf } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey, toText } from "../texts";
import { atOrdinal, type Command, keyColumns, type Text } from "../writer";
import { changesParent, newParent } from "./cycles";
import { siblingFields } from "./sibling-fields";
import { baseOf } from "../../../core/model/inheritance";

export const FIRST_POSITION = 1;

/** The rows of a write that end up as siblings. */
interface SiblingGroup {
  /** The values of their `siblingFields`. It is empty when their parent is new, and so has no other children. */
  readonly texts: readonly Text[];
  readonly unplaced: readonly Change[];
  last: number;
}

/** A node that comes to a parent without a position goes last, in input order. */
export async function fillPositions(scope: WriteScope, nodes: readonly Change[]): Promise<void> {
  for (const rows of groupBy(nodes, (row) => baseOf(row.entity)).values()) {
    const { tree } = atOrdinal(rows, 1).entity;
    if (!tree?.position) continue;
    const groups = groupsOf(scope, tree, tree.position, rows).filter(({ unplaced }) => unplaced.length > 0);
    await scope.writer.run(lastPositions(tree, tree.position, groups));
    for (const { unplaced, last } of groups) {
      let next = Number.isFinite(last) ? last + 1 : FIRST_POSITION;
      for (const row of unplaced) row.values[tree.position.name] = toText(scope, tree.position, next++, row.at);
    }
  }
}

function groupsOf(scope: WriteScope, tree: Tree, { name }: Field, nodes: readonly Change[]): SiblingGroup[] {
  const fields = siblingFields(tree);
  const shared = (row: Change): Text[] => fields.map((field) => textOf(scope, row, field) ?? null);
  const arrives = (row: Change): boolean => row.action === "CREATE" || changesParent(scope, row, tree);
  const moving = nodes.filter((row) => row.values[name] !== undefined || arrives(row));
  return [...groupBy(moving, (row) => newParent(row, tree) ?? joinKey(shared(row)))].map(([parent, rows]) => ({
    texts: typeof parent === "string" ? shared(atOrdinal(rows, 1)) : [],
    unplaced: rows.filter(({ values }) => values[name] === undefined),
    last: rows.reduce((last, { values }) => later(last, values[name]), -Infinity),
  }));
}

function later(last: number, position: Text | undefined): number {
  return position ? Math.max(last, Number(position)) : last;
}

function lastPositions(tree: Tree, position: Field, groups: readonly SiblingGroup[]): Command[] {
  const stored = groups.filter(({ texts }) => texts.length > 0);
  const byNulls = groupBy(stored, ({ texts }) => texts.map((text) => text === null).join());
  return [...byNulls.values()].map((alike) => {
    const keys = keyColumns(
      siblingFields(tree),
      alike.map(({ texts }) => texts),
    );
    return {
      plan: { kind: "lastPositions", entity: tree.parent.target, position, groups: keys },
      onResult({ rows }) {
        for (const [ordinal, last] of rows) {
          const group = atOrdinal(alike, ordinal);
          group.last = later(group.last, last);
        }
      },
    };
  });
}
