// This folder has what writes do for trees: one change of structure at a time (this file), no cycles, and positions.

import type { Entity, OwnerRelation } from "../../../core/model/model";
import { missingNames } from "../changes/new-rows";
import { inLockOrder } from "../entity-info";
import type { InputRow } from "../parse/input";
import type { RowLink } from "../rows";
import type { WriteScope } from "../scope";
import { baseOf } from "../../../core/model/inheritance";

type Node = Pick<InputRow, "entity" | "values" | "details" | "key" | "intent" | "stored"> & {
  readonly links: readonly RowLink<unknown>[];
};

/** Changes to one tree's structure run one at a time, so that two valid changes cannot together make a cycle or a tie. */
export class TreeLocks {
  readonly #held = new Set<Entity>();

  constructor(private readonly scope: WriteScope) {}

  /** Locks the trees whose structure the rows may change. It comes first, since waiting with a row lock could deadlock. */
  takeFor(rows: readonly Node[]): Promise<void> | undefined {
    const trees: Entity[] = [];
    for (const row of rows) {
      const parent = row.entity.tree?.parent;
      if (parent && !trees.includes(parent.target) && restructures(row, parent)) trees.push(parent.target);
    }
    return trees.length > 0 ? this.take(trees) : undefined;
  }

  take(trees: readonly Entity[]): Promise<void> {
    const wanted = [...new Set(trees.map(baseOf))].filter((entity) => !this.#held.has(entity));
    for (const entity of wanted) this.#held.add(entity);
    return this.scope.writer.run(wanted.sort(inLockOrder).map((entity) => ({ plan: { kind: "lockTree", entity } })));
  }
}

function restructures(row: Node, parent: OwnerRelation): boolean {
  const { entity, values, links, details, intent, stored } = row;
  const position = entity.tree?.position;
  const mayBeNew = !stored && (intent === "create" || (intent === "findOrCreate" && missingNames(row).length === 0));
  const isPlaced = ({ name }: { name: string }): boolean =>
    values[name] !== undefined || (details?.edits?.some(({ field }) => field.name === name) ?? false);
  if (position && (mayBeNew || isPlaced(position))) return true;
  const children = entity.tree?.children.name;
  if (details?.collections?.some(({ relation, replaces }) => replaces && relation.name === children)) return true;
  const linked =
    links.some(({ relation, kind }) => relation.name === parent.name && kind !== "kept") ||
    parent.fields.some(isPlaced);
  // No stored row can be below a new one, unless its link was left dangling.
  return linked && (intent !== "create" || !parent.constraint);
}
