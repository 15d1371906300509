import { allKeys } from "../../api/members";
import { MOVES } from "../../api/write/mutations";
import { defined } from "../../common/errors";
import type { Entity, Field, Tree } from "../../model/model";
import { modifyStatement } from "../../sql/write/modify";
import { siblingsStatement } from "../../sql/write/tree";
import { lookUp } from "../find/find";
import { real, type Row, type Text } from "../graph";
import { keyNaming } from "../input/naming";
import { givenNames, objectAt, type InputObject } from "../input/object";
import { mentionOf } from "../input/rows";
import { badInputAt, inside } from "../place";
import { notFound } from "../prepare/absent";
import { ask } from "../questions";
import type { RowKey, WriteScope } from "../scope";
import { hasField, primaryFields } from "../shape";
import { identity, keyOf } from "../texts";
import type { Write } from "../write";
import { FIRST_POSITION } from "./positions";

interface Sibling {
  readonly key: RowKey;
  readonly position: number | null;
}

/** Reads `moveCategory`'s arguments into an update of the node's parent and position, and gives the node. */
export async function readMove(write: Write, entity: Entity, { to, ...key }: InputObject): Promise<Row> {
  const { graph, reader } = write;
  const tree = defined(entity.tree, "a tree");
  const position = defined(tree.position, "a tree with positions");
  const places = objectAt(to, inside(undefined, "to"), `one of ${MOVES.join(", ")}`);
  const place = MOVES.find((name) => givenNames(places).join() === name);
  if (!place) throw badInputAt(inside(undefined, "to"), `Give exactly one of ${MOVES.join(", ")}.`);

  const at = inside(inside(undefined, "to"), place);
  const [moved, named] = [
    mentionOf(entity, key, undefined, "update"),
    mentionOf(tree.parent.target, places[place], at, "update"),
  ];
  const node = reader.read(moved, keyNaming(graph, moved));
  const anchor = reader.read(named, keyNaming(graph, named));
  node.updated = true;
  // Beside the anchor, the node takes its parent, which a lookup only reads for a row that may be written.
  anchor.more = {};
  await write.trees.take([tree.parent]);
  await lookUp(graph, write.found);
  for (const row of [node, anchor]) if (row.state !== "stored") throw notFound(row);

  const beside = place === "before" || place === "after";
  if (beside && real(node) === real(anchor)) return node;
  const links = (beside ? tree.parent.fields : tree.parent.references).map(
    ({ name }) => real(anchor).stored?.get(name) ?? null,
  );
  if (beside)
    tree.parent.fields.forEach(
      ({ name }, index) =>
        links[index] !== real(node).stored?.get(name) && real(node).values.set(name, links[index] ?? null),
    );
  else real(node).links.push({ relation: tree.parent, target: anchor, at, kind: "given" });

  const all = await siblingsOf(graph.scope, tree, position, links);
  const indexIn = (list: readonly Sibling[], row: Row): number =>
    list.findIndex((one) => identity(one.key) === identity(keyOf(row)));
  const was = indexIn(all, node);
  const others = all.filter((_, index) => index !== was);
  const index = beside ? indexIn(others, anchor) + Number(place === "after") : place === "firstIn" ? 0 : others.length;
  if (index === was) return node;

  const own = { key: keyOf(node), position: null };
  const renumbered = renumber([...others.slice(0, index), own, ...others.slice(index)]);
  const newPosition = renumbered.find((sibling) => sibling.key === own.key)?.position;
  real(node).values.set(position.name, String(newPosition));
  const shifted = renumbered.filter((sibling) => sibling.key !== own.key);
  write.beforeStoring(shifted.length, () => shift(graph.scope, tree, position, shifted, all, all[was]));
  return node;
}

async function siblingsOf(
  { forms, session }: WriteScope,
  tree: Tree,
  position: Field,
  links: readonly Text[],
): Promise<Sibling[]> {
  const rows = await session.query(siblingsStatement(forms, tree.parent, position, links));
  return rows.map(([text, ...key]) => ({ key: key.map(String), position: text ? Number(text) : null }));
}

/** New positions for as few of the siblings as will make them ascend. */
function renumber(siblings: readonly Sibling[]): Sibling[] {
  const lowest = siblings.reduce((least, { position }) => Math.min(least, position ?? least), FIRST_POSITION);
  let last = lowest - 1;
  return siblings.flatMap(({ key, position }) => {
    const stays = position !== null && position > last;
    last = stays ? position : last + 1;
    return stays ? [] : { key, position: last };
  });
}

/** Making room is no change of the siblings: it needs no rule, meets no hook and moves no version. */
async function shift(
  scope: WriteScope,
  { parent }: Tree,
  field: Field,
  shifted: readonly Sibling[],
  all: readonly Sibling[],
  leaving?: Sibling,
): Promise<void> {
  if (shifted.length === 0) return;
  const entity = parent.target;
  const place = (siblings: readonly Sibling[]) => {
    const keys = { fields: primaryFields(entity), texts: siblings.map(({ key }) => key) };
    const columns = [{ field, texts: siblings.map(({ position }) => String(position)) }];
    return {
      statement: modifyStatement(scope.forms, [{ kind: "update", entity, keys, columns, touched: [], stamps: false }]),
      size: siblings.length,
    };
  };
  if (!allKeys(entity).some((key) => hasField(key.fields, field))) return ask(scope.session, [place(shifted)]);
  // PostgreSQL checks a unique key row by row, so they first step aside, past all the positions old and new.
  const end = [...all, ...shifted].reduce((most, { position }) => Math.max(most, position ?? most), 0) + 2;
  const aside = [...shifted, ...(leaving ? [leaving] : [])].map(({ key }, index) => ({ key, position: end + index }));
  return ask(scope.session, [place(aside), place(shifted)]);
}
