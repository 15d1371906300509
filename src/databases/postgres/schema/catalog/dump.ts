// A small pg_dump, for baselines: it orders the definitions of some tables and of all that they depend on.

import { addTo } from "../../../../core/common/util";
import type { Dump, DumpRequest } from "../../../../engine/migrate/schema-dialect";
import type { PostgresSession } from "../../connection/database";
import { sql } from "../../sql";
import { doBlock, nameList } from "../ddl";
import { jsonOf } from "../session";
import { DEFINITIONS, DEPENDENCIES, type ObjectDefinition, type ObjectDependency } from "./definitions";

export async function dump(session: PostgresSession, { tables: requested, existing }: DumpRequest): Promise<Dump> {
  const definitions = await jsonOf<ObjectDefinition[]>(session, DEFINITIONS);
  const { needs, unsupported } = dependencyGraph(await jsonOf<ObjectDependency[]>(session, DEPENDENCIES), definitions);
  const byId = new Map(definitions.map((definition) => [definition.id, definition]));
  const idOf = (oid: string): string => `pg_class:${oid}`;
  const statements = await searchPathOf(session);
  const missing: string[] = [];
  const made = new Set([...existing.keys()].map(idOf));
  const tables: string[] = [];

  const write = ({ kind, sql: text }: ObjectDefinition): void => {
    // An earlier baseline may have made the type for another table.
    const guarded = kind === "type" && existing.size > 0;
    statements.push(guarded ? doBlock([`${text};`], { handler: "WHEN duplicate_object THEN NULL;" }) : `${text};`);
  };
  const make = (id: string): void => {
    if (made.has(id)) return;
    made.add(id);
    needs.get(id)?.forEach(make);
    const definition = byId.get(id);
    if (definition) write(definition);
    if (definition?.kind === "relation") tables.push(id);
    const description = unsupported.get(id);
    if (description !== undefined) missing.push(description);
  };

  const parts = new Map<string, ObjectDefinition[]>();
  for (const part of definitions) if (part.table !== null) addTo(parts, part.table, part);
  const foreignKeys: ObjectDefinition[] = [];
  const addParts = (list: readonly ObjectDefinition[]): void => {
    for (const part of list) {
      if (part.kind === "foreign key") foreignKeys.push(part);
      else if (part.kind !== "column") make(part.id);
    }
  };

  for (const [oid, names] of existing) {
    const ofTable = parts.get(idOf(oid)) ?? [];
    const added = ofTable.filter(({ name }) => names.includes(name));
    for (const part of ofTable) if (!added.includes(part)) made.add(part.id);
    if (added.length === 0) continue;
    needs.get(idOf(oid))?.forEach(make);
    added.filter(({ kind }) => kind === "column").forEach(write);
    addParts(added);
  }
  requested.map(idOf).forEach(make);
  // The list grows during the loop, as partitions and the tables that views need are created.
  for (const table of tables) addParts(parts.get(table) ?? []);
  const isLeftOut = (id: string): boolean => byId.get(id)?.kind === "relation" && !made.has(id);
  for (const key of foreignKeys) if (!needs.get(key.id)?.some(isLeftOut)) write(key);
  // A function may then be created before the tables that its body uses.
  return { preamble: "SET LOCAL check_function_bodies = off;", statements, missing };
}

/** PostgreSQL omits the schema from each name that is on the search path, so the file needs the same path. */
async function searchPathOf(session: PostgresSession): Promise<string[]> {
  const schemas = await jsonOf<string[]>(session, sql`SELECT to_json(current_schemas(false))`);
  const path = [...new Set([...schemas, "public"])];
  return path.length > 1 ? [`SET LOCAL search_path = ${nameList(path)};`] : [];
}

/** What each object needs. A view's rule, a column's default and an array type count as parts of their owner. */
function dependencyGraph(
  dependencies: readonly ObjectDependency[],
  definitions: readonly ObjectDefinition[],
): { needs: Map<string, string[]>; unsupported: Map<string, string> } {
  const kinds = new Map(definitions.map(({ id, kind }) => [id, kind]));
  const owners = new Map<string, string>();
  for (const { from, to, type } of dependencies) {
    const inline =
      type === "a" &&
      (from.startsWith("pg_attrdef:") || (from.startsWith("pg_constraint:") && to.startsWith("pg_type:")));
    if (
      from !== to &&
      (type === "i" || type === "e" || inline) &&
      owners.get(from)?.startsWith("pg_extension:") !== true
    )
      owners.set(from, to);
  }
  const ownerOf = (id: string): string => {
    const owner = owners.get(id);
    return owner === undefined ? id : ownerOf(owner);
  };

  const needs = new Map<string, string[]>();
  const unsupported = new Map<string, string>();
  for (const dependency of dependencies) {
    const [from, to] = [ownerOf(dependency.from), ownerOf(dependency.to)];
    // A serial's sequence depends on its table, and yet must be created first.
    if (from === to || (kinds.get(from) === "sequence" && kinds.get(to) === "relation")) continue;
    if (from.startsWith("pg_extension:") && from !== dependency.from) continue;
    addTo(needs, from, to);
    if (dependency.unsupported !== null && to === dependency.to) unsupported.set(to, dependency.unsupported);
  }
  return { needs, unsupported };
}
