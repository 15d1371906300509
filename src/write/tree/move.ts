import { MOVES } from "../../api/write/mutations";
import { defined } from "../../common/errors";
import type { Entity, Tree } from "../../model/model";
import { lookUp } from "../find/find";
import { real, type Row } from "../graph";
import { givenNames, objectAt, type InputObject } from "../input/object";
import { mentionOf } from "../input/rows";
import { badInputAt, inside } from "../place";
import { notFound } from "../prepare/absent";
import { keyOf, textOf } from "../texts";
import type { Write } from "../write";
import { familyFields } from "./family";
import { findRoom, type Spot } from "./siblings";

const TO = inside(undefined, "to");

/** Reads `moveCategory`'s arguments into an update of the node's parent and position, and gives the node. */
export async function readMove(write: Write, entity: Entity, { to, ...key }: InputObject): Promise<Row> {
  const { graph, reader } = write;
  const tree = defined(entity.tree, "a tree");
  const places = objectAt(to, TO, `one of ${MOVES.join(", ")}`);
  const side = MOVES.find((name) => givenNames(places).join() === name);
  if (!side) throw badInputAt(TO, `Give exactly one of ${MOVES.join(", ")}.`);

  const at = inside(TO, side);
  const node = reader.readKey(mentionOf(entity, key, undefined, "update"));
  const anchor = reader.readKey(mentionOf(tree.parent.target, places[side], at, "update"));
  node.updated = true;
  // Only of a row that may be written does a lookup read the parent.
  anchor.more = {};
  await write.trees.take([tree.parent.target]);
  await lookUp(graph, write.found);
  for (const row of [node, anchor]) if (row.state !== "stored") throw notFound(row);

  if (side === "firstIn" || side === "lastIn") {
    real(node).links.push({ relation: tree.parent, target: anchor, at, kind: "given" });
    await place(write, tree, real(node), side === "firstIn" ? "first" : "last");
  } else if (real(node) !== real(anchor)) {
    takeParentOf(tree, real(node), real(anchor));
    await place(write, tree, real(node), { side, key: keyOf(anchor) });
  }
  return node;
}

function takeParentOf({ parent }: Tree, node: Row, sibling: Row): void {
  for (const { name } of parent.fields) {
    const text = sibling.stored?.get(name) ?? null;
    if (text !== node.stored?.get(name)) node.values.set(name, text);
  }
}

async function place(write: Write, tree: Tree, node: Row, spot: Spot): Promise<void> {
  const { scope } = write.graph;
  const position = defined(tree.position, "a tree with positions");
  const fields = familyFields(tree);
  const family = { fields, texts: [fields.map((field) => textOf(scope, node, field) ?? null)] };
  const room = await findRoom(scope, tree.parent.target, position, family, keyOf(node), spot);
  if (!room) return;
  node.values.set(position.name, String(room.position));
  write.beforeStoring(room.shifts, room.make);
}
