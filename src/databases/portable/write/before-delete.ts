// Clears the links that would block a delete here, and would not on PostgreSQL:
// - A link with `onDelete: SET_NULL` that also has required fields. These databases could only clear all its columns, so
//   its foreign key restricts.
// - Such a link that the condition of a unique key reads. On MySQL its foreign key restricts too.
// - On MySQL, a deleted row's link to a row that its delete cascades to.

import { getOrCreate } from "../../../core/common/util";
import { clearsKeyCondition, partlyCleared } from "../../../core/model/cleared-links";
import { baseOf, isFromBase } from "../../../core/model/inheritance";
import { isMigrated, type Entity, type OwnerRelation } from "../../../core/model/model";
import { primaryFields } from "../../../engine/write/entity-info";
import { joinKey } from "../../../engine/write/texts";
import { type Cell, type Delete, keyColumns, type Keys, type Text } from "../../../engine/write/writer";
import { detach } from "./combined";
import { rowCount, type Execution } from "./execution";
import { update } from "./modify";
import { find } from "./select";
import type { WriteContext } from "./syntax";

const relevantLinks = new WeakMap<WriteContext, readonly OwnerRelation[]>();

/** The links that may need clearing, and the cascades that can delete their targets. */
function linksIn({ read, syntax }: WriteContext): readonly OwnerRelation[] {
  const owners = read.model.entities
    .flatMap((entity) => (isMigrated(entity) ? entity.relations : []))
    .filter((relation) => relation.kind === "owner")
    .filter((relation) => relation.constraint !== undefined && !isFromBase(relation));
  const cascadesTo = ({ target }: OwnerRelation): OwnerRelation[] => {
    const into = (entity: Entity) =>
      owners.filter((link) => link.onDelete === "CASCADE" && baseOf(link.entity) === baseOf(entity));
    const found = new Set(into(target));
    for (const cascade of found) for (const earlier of into(cascade.target)) found.add(earlier);
    return [...found];
  };
  const blocksOwnCascade = (link: OwnerRelation): boolean =>
    syntax.restrictsOwnCascade === true &&
    link.onDelete === "RESTRICT" &&
    cascadesTo(link).some(({ target }) => baseOf(target) === baseOf(link.entity));
  const blocking = owners.filter((link) => partlyCleared(link) ?? (clearsKeyCondition(link) || blocksOwnCascade(link)));
  return [...new Set([...blocking, ...blocking.flatMap(cascadesTo)])];
}

/** It follows the delete's cascades, as far as they lead to the target of such a link. */
export async function clearLinksTo(execution: Execution, plan: Delete): Promise<void> {
  const links = getOrCreate(relevantLinks, execution.context, linksIn);
  const linksTo = (entity: Entity) => links.filter(({ target }) => baseOf(target) === baseOf(entity));
  if (linksTo(plan.entity).length === 0) return;
  const keyAt = (row: number): Cell[] => plan.keys.map(({ cells }) => cells[row] ?? null);
  const gone = new Set(Array.from({ length: rowCount(plan.keys) }, (_, row) => idOf(plan.entity, keyAt(row))));
  const deleted: Omit<Delete, "kind">[] = [plan];
  for (const targets of deleted) {
    for (const link of linksTo(targets.entity)) {
      const { entity, onDelete } = link;
      // A row that stays keeps its restricting link, and one that goes is followed only once.
      const rows = (await holdersOf(execution, link, targets.keys)).filter(
        (key) => onDelete === "SET_NULL" || gone.has(idOf(entity, key)) === (onDelete === "RESTRICT"),
      );
      if (rows.length === 0) continue;
      const holders = { entity, keys: keyColumns(primaryFields(entity), rows) };
      const columns = (partlyCleared(link) ?? link.fields).map((field) => ({ field, cells: rows.map(() => null) }));
      if (onDelete === "SET_NULL")
        await update(execution, { kind: "update", ...holders, columns, forced: true, stamps: false });
      else if (onDelete === "RESTRICT") await detach(execution, holders, [targets]);
      else {
        for (const key of rows) gone.add(idOf(entity, key));
        deleted.push(holders);
      }
    }
  }
}

function idOf(entity: Entity, key: readonly Cell[]): string {
  return joinKey([baseOf(entity).name, ...key.map(String)]);
}

/** The primary keys of the rows that link to the targets. Locking the targets keeps new links from coming. */
async function holdersOf(execution: Execution, link: OwnerRelation, targets: Keys): Promise<Text[][]> {
  const lock = async (entity: Entity, keys: Keys, fields = primaryFields(entity)): Promise<Text[][]> =>
    (await find(execution, { entity, keys, fields, visible: [], lock: "delete" })).map((row) => row.slice(1));
  const references = await lock(link.target, targets, link.references);
  return lock(link.entity, keyColumns(link.fields, references));
}
