// A write that names a row fails if an earlier row's cascade has dealt with it already, so such rows are left out.

import { request } from "../api/client";
import { type Arguments, rootField } from "../api/operation";
import { can, type Entity, fieldWithRole, isRelation, type Relation, type Row } from "../model/model";
import { filterByKeys, idOf, isRow, selectionOf } from "../model/rows";

export type Removal = "delete" | "purge" | "restore";

interface LinkedRow {
  readonly parents: readonly string[];
  readonly deletedAt: unknown;
}

/** The rows that a write has to name so that it reaches all of `rows`, with parents first. */
export async function rowsToName(entity: Entity, action: Removal, rows: readonly Row[]): Promise<readonly Row[]> {
  const links = entity.all
    .filter(isRelation)
    .filter((link) => link.target === entity && link.relation.onDelete === "CASCADE" && can(link, "READ"));
  if (rows.length < 2 || links.length === 0 || !entity.operations.list) return rows;

  const nodes = await readUpwards(entity, links, rows, action !== "delete");
  const above = new Map(rows.map((row) => idOf(entity, row)).map((id) => [id, ancestorsOf(nodes, id)]));
  const leftTogether = (a: string, b: string) =>
    typeof nodes.get(a)?.deletedAt === "string" && nodes.get(a)?.deletedAt === nodes.get(b)?.deletedAt;
  const follows = (id: string, ancestor: string) =>
    // In a cycle, neither row is above the other. A row that was deleted by itself does not return with its parent.
    above.get(ancestor)?.has(id) === false && (action !== "restore" || leftTogether(id, ancestor));
  const ancestors = (row: Row) => [...(above.get(idOf(entity, row)) ?? [])];
  return rows
    .filter((row) => !ancestors(row).some((ancestor) => follows(idOf(entity, row), ancestor)))
    .sort((a, b) => ancestors(a).length - ancestors(b).length);
}

/** Reads the rows and all that they link to, with one request for each level. */
async function readUpwards(entity: Entity, links: readonly Relation[], rows: readonly Row[], areDeleted: boolean) {
  const stamp = fieldWithRole(entity, "softDelete");
  const selection = selectionOf(entity, stamp ? [...links, stamp] : links);
  const nodes = new Map<string, LinkedRow>();
  const asked = new Set(rows.map((row) => idOf(entity, row)));
  for (let level = rows; level.length > 0;) {
    const args: Arguments = {
      where: [`${entity.name}Filter`, filterByKeys(entity, level)],
      limit: ["Int", level.length],
      ...(areDeleted && { deleted: ["DeletedRows", "ONLY"] }),
    };
    const next: Row[] = [];
    for (const row of await request<Row[]>(rootField("query", entity.operations.list, args, selection))) {
      const parents = links.map(({ name }) => row[name]).filter(isRow);
      const deletedAt = stamp && row[stamp.name];
      nodes.set(idOf(entity, row), { parents: parents.map((parent) => idOf(entity, parent)), deletedAt });
      for (const parent of parents) {
        if (!asked.has(idOf(entity, parent))) next.push(parent);
        asked.add(idOf(entity, parent));
      }
    }
    level = next;
  }
  return nodes;
}

function ancestorsOf(nodes: ReadonlyMap<string, LinkedRow>, id: string): Set<string> {
  const found = new Set(nodes.get(id)?.parents);
  for (const ancestor of found) for (const parent of nodes.get(ancestor)?.parents ?? []) found.add(parent);
  return found;
}
