import type { Entity, OwnerRelation } from "../../model/model";
import { treeLockStatement } from "../../sql/write/tree";
import type { Graph, Row } from "../graph";
import { missingNames } from "../prepare/absent";
import { ask } from "../questions";
import type { WriteScope } from "../scope";
import { baseOf, inLockOrder } from "../shape";

/** Changes to one tree's structure take turns, so that two that are each sound cannot together make a cycle or a tie. */
export class TreeLocks {
  readonly #held = new Set<Entity>();

  constructor(private readonly scope: WriteScope) {}

  /** For the trees whose structure the rows may change. Waiting for one while holding a row's lock could deadlock. */
  takeFor({ rows }: Graph): Promise<void> {
    const trees = new Set<Entity>();
    for (const row of rows) {
      const parent = row.entity.tree?.parent;
      if (parent && !trees.has(parent.target) && restructures(row, parent)) trees.add(parent.target);
    }
    return this.take([...trees]);
  }

  take(trees: readonly Entity[]): Promise<void> {
    const wanted = trees.map(baseOf).filter((entity) => !this.#held.has(entity));
    for (const entity of wanted) this.#held.add(entity);
    const locks = wanted.sort(inLockOrder).map((entity) => ({ statement: treeLockStatement(entity) }));
    return ask(this.scope.session, locks);
  }
}

function restructures(row: Row, parent: OwnerRelation): boolean {
  const { entity, values, links, more, intent, state } = row;
  const position = entity.tree?.position;
  const mayBeNew =
    state !== "stored" && (intent === "create" || (intent === "findOrCreate" && missingNames(row).length === 0));
  if (
    position &&
    (mayBeNew || values.has(position.name) || more?.edits?.some(({ field }) => field.name === position.name))
  )
    return true;
  if (more?.collections?.some(({ relation, replaces }) => replaces && relation.name === entity.tree?.children.name))
    return true;
  const linked =
    links.some(({ relation }) => relation.name === parent.name) || parent.fields.some(({ name }) => values.has(name));
  // No stored row can be below a new one, unless its link was left dangling.
  return linked && (intent !== "create" || !parent.constraint);
}
