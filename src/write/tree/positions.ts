import { groupBy } from "../../common/group-by";
import type { Field, Tree } from "../../model/model";
import { lastPositionsStatement } from "../../sql/write/tree";
import { holds, real, type Graph, type Row, type Text } from "../graph";
import { ask, nth, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { baseOf } from "../shape";
import { identity, textOf, toText } from "../texts";
import { changesParent } from "./cycles";

export const FIRST_POSITION = 1;

/** The rows of a write that end up under one parent. */
interface Siblings {
  /** The link to that parent; undefined when it is new, and so has no other children. */
  readonly links: readonly Text[] | undefined;
  readonly rows: Row[];
  last: number;
}

/** A node that comes to a parent without a position goes last, in input order. */
export async function fillPositions({ scope, rows }: Graph): Promise<void> {
  const nodes = rows.filter(({ entity, deleted }) => entity.tree?.position && !deleted);
  for (const group of groupBy(nodes, (row) => baseOf(row.entity)).values()) {
    const { tree } = nth(group, 1).entity;
    if (tree?.position) await fillTree(scope, tree, tree.position, group);
  }
}

async function fillTree(scope: WriteScope, tree: Tree, position: Field, nodes: readonly Row[]): Promise<void> {
  const arrives = (row: Row): boolean =>
    row.state === "absent" ||
    (row.changed === true && newParent(row, tree) !== undefined) ||
    changesParent(scope, row, tree);
  const unplaced = (row: Row): boolean => !row.values.has(position.name) && arrives(row);
  const families = new Map<Row | string, Siblings>();
  for (const row of nodes.filter((node) => node.values.has(position.name) || arrives(node))) {
    const links = tree.parent.fields.map((field) => textOf(scope, row, field) ?? null);
    const parent = newParent(row, tree);
    const family = families.get(parent ?? identity(links)) ?? {
      links: parent ? undefined : links,
      rows: [],
      last: -Infinity,
    };
    families.set(parent ?? identity(links), family);
    family.rows.push(row);
    family.last = Math.max(family.last, Number(row.values.get(position.name) ?? -Infinity));
  }
  const growing = [...families.values()].filter(({ rows }) => rows.some(unplaced));
  await ask(scope.session, lastPositions(scope, tree, position, growing));
  for (const { rows, last } of growing) {
    let next = Number.isFinite(last) ? last + 1 : FIRST_POSITION;
    for (const row of rows.filter(unplaced)) row.values.set(position.name, toText(scope, position, next++, row.at));
  }
}

function newParent({ links }: Row, { parent }: Tree): Row | undefined {
  const target = links.find((link) => holds(link) && link.relation.name === parent.name)?.target;
  return target && real(target).state === "absent" ? real(target) : undefined;
}

function lastPositions(
  { forms }: WriteScope,
  { parent }: Tree,
  position: Field,
  families: readonly Siblings[],
): Question[] {
  const stored = families.filter(({ links }) => links);
  const byNulls = groupBy(stored, ({ links = [] }) => links.map((text) => text === null).join());
  return [...byNulls.values()].map((group) => ({
    statement: lastPositionsStatement(
      forms,
      parent,
      position,
      group.map(({ links = [] }) => links),
    ),
    size: group.length,
    answer: (answers) =>
      group.forEach((family, index) => (family.last = Math.max(family.last, Number(answers[index]?.[0] ?? -Infinity)))),
  }));
}
