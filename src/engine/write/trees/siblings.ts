import { allKeys } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import { hasField } from "../../../core/model/fields";
import type { Tree } from "../../../core/model/model";
import type { Renumbering } from "../parse/input";
import { keyOf, type WriteRow } from "../rows";
import type { RowKey, WriteScope } from "../scope";
import { joinKey } from "../texts";
import { keyColumns, type Result, type Text } from "../writer";
import { FIRST_POSITION } from "./positions";
import { siblingFields } from "./sibling-fields";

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
