// Changes to a tree's structure, to positions and to sequence numbers run one at a time in each table, and within that
// in each tenant. Otherwise two valid changes could together make a cycle, a tie or a duplicate.

import { addTo, groupBy } from "../../core/common/util";
import { hasField } from "../../core/model/fields";
import { baseOf } from "../../core/model/inheritance";
import type { Entity, Field, OwnerRelation } from "../../core/model/model";
import { neverIfForbidden } from "../plan/expressions";
import type { Change } from "./changes/change-set";
import { missingNames } from "./changes/new-rows";
import { inLockOrder, infoOf } from "./entity-info";
import { type InputRow, isWritten } from "./parse/input";
import type { RowLink } from "./rows";
import type { WriteScope } from "./scope";
import { claimedText, comparableText } from "./texts";
import { ownTenant } from "./tenants/tenant-of";
import { type Command, keyColumns, type Text } from "./writer";

type RowToLock = Pick<InputRow, "entity" | "values" | "details" | "key" | "intent" | "stored"> & {
  readonly links: readonly RowLink<unknown>[];
};

/** A database has room for only so many locks. A transaction that needs more may lock the whole table. */
const MAX_TENANT_LOCKS = 100;

/** The locks of one attempt at a write. */
export class OrderLocks {
  /** For each table, the tenants that are locked. A table without tenants has the one entry "". */
  readonly #held = new Map<Entity, Set<string>>();

  constructor(private readonly scope: WriteScope) {}

  /**
   * Takes the locks that the input may need, before it locks any row, since waiting with a row lock could deadlock.
   * `also` is a table that it needs in any case.
   */
  beforeRows(rows: readonly InputRow[], also?: Entity): Promise<void> | undefined {
    const tables = tablesFor(rows, also);
    if (tables.length === 0) return undefined;
    return this.#takeAll(tables, () => tenantsOfStored(this.scope, rows));
  }

  /** The same for a bulk update, where `tenants` reads those of the rows that match. */
  beforeMatches(rows: readonly InputRow[], tenants: () => Promise<readonly Text[]>): Promise<void> {
    return this.#takeAll(tablesFor(rows), tenants);
  }

  /** Takes the locks that are still missing once every row's tenant is known. A new tenant needs none. */
  forChanges(changes: readonly Change[]): Promise<void> {
    const wanted = new Map<Entity, Text[]>();
    for (const row of changes) {
      if (!restructures({ ...row, intent: row.state === "new" ? "create" : "find" })) continue;
      const tenant = row.entity.tenant ? ownTenant(this.scope, row) : "";
      if (typeof tenant === "string") addTo(wanted, baseOf(row.entity), tenant);
    }
    return this.#take(wanted);
  }

  async #takeAll(tables: readonly Entity[], read: () => Promise<readonly Text[]>): Promise<void> {
    const missing = tables.filter((table) => !this.#held.has(table));
    const tenants = missing.some(({ tenant }) => tenant) ? await read() : [];
    await this.#take(new Map(missing.map((table) => [table, table.tenant ? tenants : [""]])));
  }

  #take(wanted: ReadonlyMap<Entity, readonly Text[]>): Promise<void> {
    const { writer, tracker } = this.scope;
    const commands = [...wanted.keys()].sort(inLockOrder).flatMap((entity): Command | [] => {
      const held = this.#held.get(entity) ?? new Set();
      const names = [...new Set(wanted.get(entity))].map((text) => lockName(this.scope, entity.tenant, text));
      const tenants = [...new Set(names)].filter((name) => !held.has(name)).sort();
      if (tenants.length === 0) return [];
      this.#held.set(entity, new Set([...held, ...tenants]));
      if (!entity.tenant) return { plan: { kind: "lockOrder", entity } };
      const all = tracker.lockedTenants;
      for (const name of tenants) if (all.size <= MAX_TENANT_LOCKS) all.add(name);
      return { plan: { kind: "lockOrder", entity, tenants, isMany: all.size > MAX_TENANT_LOCKS } };
    });
    return writer.run(commands);
  }
}

function tablesFor(rows: readonly RowToLock[], also?: Entity): Entity[] {
  const tables = also ? [baseOf(also)] : [];
  for (const row of rows) {
    const table = baseOf(row.entity);
    if (infoOf(row.entity).needsLock && !tables.includes(table) && restructures(row)) tables.push(table);
  }
  return tables;
}

/** Texts that the database takes for the same tenant must give the same name. */
function lockName(scope: WriteScope, tenant: Field | undefined, text: Text): string {
  const name = (tenant && comparableText(scope, tenant, text)) ?? "";
  return !tenant || scope.writer.traits.comparesExactly(tenant) ? name : name.toLowerCase().trimEnd();
}

/** The tenants of the stored rows that the write will lock. A tenant never changes, so it can be read without a lock. */
async function tenantsOfStored(scope: WriteScope, rows: readonly InputRow[]): Promise<Text[]> {
  const tenants: Text[] = [];
  const keyed = rows.flatMap((row) => {
    const { entity, key, intent, stored } = row;
    if (!entity.tenant || intent === "create" || !isWritten(row)) return [];
    const texts = key?.fields.map((field, index) => key.texts[index] ?? claimedText(scope, field)) ?? [];
    const known = stored?.[entity.tenant.name] ?? texts[key?.fields.indexOf(entity.tenant) ?? -1];
    if (known !== undefined) tenants.push(known);
    return known === undefined && key && !texts.includes(undefined) ? { fields: key.fields, entity, texts } : [];
  });
  const commands = [...groupBy(keyed, ({ fields }) => fields)].map(([fields, alike]): Command => {
    const [{ entity }] = alike as [(typeof keyed)[number]];
    const keys = keyColumns(
      fields,
      alike.map(({ texts }) => texts),
    );
    // A viewer must not be able to hold up a tenant by naming a row that they cannot read.
    const visible = [neverIfForbidden(() => scope.access.rows(entity, "READ"))];
    return {
      plan: { kind: "find", entity, fields: entity.tenant ? [entity.tenant] : [], keys, visible },
      onResult: (result) => result.rows.forEach(([, tenant = null]) => tenants.push(tenant)),
    };
  });
  await scope.writer.run(commands);
  return tenants;
}

function restructures(row: RowToLock): boolean {
  const { entity, values, links, details, intent, stored } = row;
  const { numbered, numberingFields } = infoOf(entity);
  const mayBeNew = !stored && (intent === "create" || (intent === "findOrCreate" && missingNames(row).length === 0));
  const isGiven = ({ name }: Field): boolean =>
    values[name] !== undefined || (details?.edits?.some(({ field }) => field.name === name) ?? false);
  const isLinked = (field: Field): boolean =>
    links.some(({ relation, kind }) => kind !== "kept" && hasField(relation.fields, field));
  if (numbered && (mayBeNew || numberingFields.some((field) => isGiven(field) || isLinked(field)))) return true;
  const { tree } = entity;
  if (!tree) return false;
  if (details?.collections?.some(({ relation, replaces }) => replaces && relation.name === tree.children.name))
    return true;
  // No stored row can be below a new one, unless its link was left dangling.
  return movesNode(row, tree.parent, isGiven) && (intent !== "create" || !tree.parent.constraint);
}

function movesNode({ links }: RowToLock, parent: OwnerRelation, isGiven: (field: Field) => boolean): boolean {
  return (
    links.some(({ relation, kind }) => relation.name === parent.name && kind !== "kept") || parent.fields.some(isGiven)
  );
}
