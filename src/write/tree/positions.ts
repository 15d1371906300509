import { groupBy } from "../../common/group-by";
import type { Field, Tree } from "../../model/model";
import { lastPositionsStatement } from "../../sql/write/tree";
import { holds, real, type Graph, type Row, type Text } from "../graph";
import { ask, nth, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { baseOf } from "../shape";
import { identity, textOf, toText } from "../texts";
import { changesParent } from "./cycles";
import { familyFields, FIRST_POSITION } from "./family";

/** The rows of a write that end up as siblings. */
interface Family {
  /** What they share; empty when their parent is new, and so has no other children. */
  readonly texts: readonly Text[];
  readonly unplaced: readonly Row[];
  last: number;
}

/** A node that comes to a parent without a position goes last, in input order. */
export async function fillPositions({ scope, rows }: Graph): Promise<void> {
  const nodes = rows.filter(({ entity, deleted }) => entity.tree?.position && !deleted);
  for (const group of groupBy(nodes, (row) => baseOf(row.entity)).values()) {
    const { tree } = nth(group, 1).entity;
    if (!tree?.position) continue;
    const families = familiesOf(scope, tree, tree.position, group).filter(({ unplaced }) => unplaced.length > 0);
    await ask(scope.session, lastPositions(scope, tree, tree.position, families));
    for (const { unplaced, last } of families) {
      let next = Number.isFinite(last) ? last + 1 : FIRST_POSITION;
      for (const row of unplaced) row.values.set(tree.position.name, toText(scope, tree.position, next++, row.at));
    }
  }
}

function familiesOf(scope: WriteScope, tree: Tree, { name }: Field, nodes: readonly Row[]): Family[] {
  const fields = familyFields(tree);
  const shared = (row: Row): Text[] => fields.map((field) => textOf(scope, row, field) ?? null);
  const arrives = (row: Row): boolean =>
    row.state === "absent" || !!newParent(row, tree) || changesParent(scope, row, tree);
  const moving = nodes.filter((row) => row.values.has(name) || arrives(row));
  return [...groupBy(moving, (row) => newParent(row, tree) ?? identity(shared(row)))].map(([parent, rows]) => ({
    texts: typeof parent === "string" ? shared(nth(rows, 1)) : [],
    unplaced: rows.filter(({ values }) => !values.has(name)),
    last: rows.reduce((last, { values }) => later(last, values.get(name)), -Infinity),
  }));
}

function later(last: number, position: Text | undefined): number {
  return position ? Math.max(last, Number(position)) : last;
}

function newParent({ links }: Row, { parent }: Tree): Row | undefined {
  const target = links.find((link) => holds(link) && link.relation.name === parent.name)?.target;
  return target && real(target).state === "absent" ? real(target) : undefined;
}

function lastPositions({ forms }: WriteScope, tree: Tree, position: Field, families: readonly Family[]): Question[] {
  const stored = families.filter(({ texts }) => texts.length > 0);
  const byNulls = groupBy(stored, ({ texts }) => texts.map((text) => text === null).join());
  return [...byNulls.values()].map((group) => {
    const keys = { fields: familyFields(tree), texts: group.map(({ texts }) => texts) };
    return {
      statement: lastPositionsStatement(forms, tree.parent.target, position, keys),
      size: group.length,
      answer: (answers) => group.forEach((family, index) => (family.last = later(family.last, answers[index]?.[0]))),
    };
  });
}
