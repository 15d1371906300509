import { groupBy } from "../../../core/common/util";
import type { Field, Tree } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { textOf, keyOf, type WriteRow } from "../rows";
import type { WriteScope, RowKey } from "../scope";
import { joinKey, toText } from "../texts";
import { atOrdinal, type Command, keyColumns, type Text, type Result } from "../writer";
import { changesParent, newParent } from "./cycles";
import { siblingFields } from "../entity-info";
import { baseOf } from "../../../core/model/inheritance";
import { allKeys } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import { hasField } from "../../../core/model/fields";
import type { Renumbering } from "../parse/input";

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

export type Placement = "first" | "last" | { readonly side: "before" | "after"; readonly key: RowKey };

interface Sibling {
  readonly key: RowKey;
  readonly position: number | null;
  readonly visible: boolean;
}

/** The position that a node takes in a group of siblings, and those that the others need to make room for it. */
export async function findPosition(
  scope: WriteScope,
  tree: Tree,
  group: readonly Text[],
  node: WriteRow,
  placement: Placement,
): Promise<{ position: number; renumbering?: Renumbering }> {
  const entity = tree.parent.target;
  const field = defined(tree.position, "a tree with positions");
  const all = await readSiblings(scope, tree, group);
  // Rows that the viewer may not read keep their positions, and the others go around them.
  const taken = new Set(all.flatMap(({ visible, position }) => (visible ? [] : (position ?? []))));
  const visible = all.filter((sibling) => sibling.visible);
  const moved: Sibling = { key: keyOf(node), position: null, visible: true };
  const was = indexOf(visible, moved.key);
  const current = visible[was];
  const others = visible.filter((sibling) => sibling !== current);
  const ends = { first: 0, last: others.length };
  const index =
    typeof placement === "string"
      ? ends[placement]
      : indexOf(others, placement.key) + Number(placement.side === "after");
  if (index === was && typeof current?.position === "number") return { position: current.position };

  const renumbered = renumber(others.toSpliced(index, 0, moved), taken);
  const position = defined(
    renumbered.find(({ key }) => key === moved.key),
    "the node's position",
  ).position;
  const shifted = renumbered.filter(({ key }) => key !== moved.key);
  if (shifted.length === 0) return { position };
  if (!allKeys(entity).some(({ fields }) => hasField(fields, field))) {
    return { position, renumbering: { entity, position: field, passes: [shifted] } };
  }
  // A unique key is checked row by row, so the siblings first move past all the old and new positions.
  const past = [...all, ...renumbered].reduce((most, one) => Math.max(most, one.position ?? most), 0) + 1;
  const aside = [...shifted, ...(current ? [current] : [])].map(({ key }, step) => ({ key, position: past + step }));
  return { position, renumbering: { entity, position: field, passes: [aside, shifted] } };
}

async function readSiblings({ writer, access }: WriteScope, tree: Tree, texts: readonly Text[]): Promise<Sibling[]> {
  const entity = tree.parent.target;
  const position = defined(tree.position, "a tree with positions");
  const group = keyColumns(siblingFields(tree), [texts]);
  let rows: Result["rows"] = [];
  const plan = { kind: "siblings", entity, position, group, visible: access.rows(entity, "READ") } as const;
  await writer.run([{ plan, onResult: (result) => (rows = result.rows) }]);
  return rows.map(([visible, text, ...key]) => ({
    key: key.map(String),
    position: text ? Number(text) : null,
    visible: visible === "1",
  }));
}

function indexOf(siblings: readonly Sibling[], key: RowKey): number {
  return siblings.findIndex((sibling) => joinKey(sibling.key) === joinKey(key));
}

/** New positions for as few of the siblings as will make them ascend. */
function renumber(siblings: readonly Sibling[], taken: ReadonlySet<number>): { key: RowKey; position: number }[] {
  let last = siblings.reduce((least, { position }) => Math.min(least, position ?? least), FIRST_POSITION) - 1;
  return siblings.flatMap(({ key, position }) => {
    if (position !== null && position > last) {
      last = position;
      return [];
    }
    do last++;
    while (taken.has(last));
    return { key, position: last };
  });
}
