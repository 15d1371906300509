import { addTo } from "../../../../core/common/group-by";
import { sql } from "../../sql";
import { doBlock, nameList } from "../../../../engine/migrate/layout/text";
import { jsonOf } from "../run/session";
import { DEFINITIONS, DEPENDENCIES, type Definition, type Dependency } from "./definitions";
import type { PostgresSession } from "../../connection/database";

/** All by the oids of tables and views. */
export interface DumpRequest {
  readonly relations: readonly string[];
  /** Those that earlier migrations create, each with the names of the columns and constraints that it now gains. */
  readonly known: ReadonlyMap<string, readonly string[]>;
}

interface Dump {
  readonly statements: readonly string[];
  /** What the statements need and do not create, in words. */
  readonly lacking: readonly string[];
}

/** The statements that create some tables and views on an empty database, each after all that it needs. */
export async function dump(session: PostgresSession, { relations, known }: DumpRequest): Promise<Dump> {
  const definitions = await jsonOf<Definition[]>(session, DEFINITIONS);
  const { needs, foreign } = graphOf(await jsonOf<Dependency[]>(session, DEPENDENCIES), definitions);
  const byId = new Map(definitions.map((definition) => [definition.id, definition]));
  const idOf = (oid: string): string => `pg_class:${oid}`;
  const statements = await searchPathOf(session);
  const lacking: string[] = [];
  const made = new Set([...known.keys()].map(idOf));
  const tables: string[] = [];

  const write = ({ kind, sql: text }: Definition): void => {
    // An earlier baseline may have made the type for another table.
    const guarded = kind === "type" && known.size > 0;
    statements.push(guarded ? doBlock([`${text};`], { handler: "WHEN duplicate_object THEN NULL;" }) : `${text};`);
  };
  const make = (id: string): void => {
    if (made.has(id)) return;
    made.add(id);
    needs.get(id)?.forEach(make);
    const definition = byId.get(id);
    if (definition) write(definition);
    if (definition?.kind === "relation") tables.push(id);
    const description = foreign.get(id);
    if (description !== undefined) lacking.push(description);
  };

  const parts = new Map<string, Definition[]>();
  for (const part of definitions) if (part.of !== null) addTo(parts, part.of, part);
  const links: Definition[] = [];
  const complete = (list: readonly Definition[]): void => {
    for (const part of list) {
      if (part.kind === "foreign key") links.push(part);
      else if (part.kind !== "column") make(part.id);
    }
  };

  for (const [oid, names] of known) {
    const own = parts.get(idOf(oid)) ?? [];
    const gained = own.filter(({ name }) => names.includes(name));
    for (const part of own) if (!gained.includes(part)) made.add(part.id);
    if (gained.length === 0) continue;
    needs.get(idOf(oid))?.forEach(make);
    gained.filter(({ kind }) => kind === "column").forEach(write);
    complete(gained);
  }
  relations.map(idOf).forEach(make);
  // The list grows as partitions, and tables that views need, are made.
  for (const table of tables) complete(parts.get(table) ?? []);
  const leadsOutside = (id: string): boolean => byId.get(id)?.kind === "relation" && !made.has(id);
  for (const link of links) if (!needs.get(link.id)?.some(leadsOutside)) write(link);
  return { statements, lacking };
}

/** PostgreSQL leaves the schema off every name that this session finds without it, so another needs the same path. */
async function searchPathOf(session: PostgresSession): Promise<string[]> {
  const schemas = await jsonOf<string[]>(session, sql`SELECT to_json(current_schemas(false))`);
  const path = [...new Set([...schemas, "public"])];
  return path.length > 1 ? [`SET LOCAL search_path = ${nameList(path)};`] : [];
}

/** What each object needs. A view's rule, a column's default, an array type and the like count as their owner. */
function graphOf(
  dependencies: readonly Dependency[],
  definitions: readonly Definition[],
): { needs: Map<string, string[]>; foreign: Map<string, string> } {
  const kinds = new Map(definitions.map(({ id, kind }) => [id, kind]));
  const owners = new Map<string, string>();
  for (const { from, to, how } of dependencies) {
    const inline =
      how === "a" &&
      (from.startsWith("pg_attrdef:") || (from.startsWith("pg_constraint:") && to.startsWith("pg_type:")));
    if (from !== to && (how === "i" || how === "e" || inline) && owners.get(from)?.startsWith("pg_extension:") !== true)
      owners.set(from, to);
  }
  const ownerOf = (id: string): string => {
    const owner = owners.get(id);
    return owner === undefined ? id : ownerOf(owner);
  };

  const needs = new Map<string, string[]>();
  const foreign = new Map<string, string>();
  for (const dependency of dependencies) {
    const [from, to] = [ownerOf(dependency.from), ownerOf(dependency.to)];
    // A serial's sequence belongs to its table, and yet must be there first.
    if (from === to || (kinds.get(from) === "sequence" && kinds.get(to) === "relation")) continue;
    if (from.startsWith("pg_extension:") && from !== dependency.from) continue;
    addTo(needs, from, to);
    if (dependency.foreign !== null && to === dependency.to) foreign.set(to, dependency.foreign);
  }
  return { needs, foreign };
}
