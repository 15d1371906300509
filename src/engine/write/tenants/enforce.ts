// Gives new rows their tenant, and refuses a write that changes a row's tenant or links the rows of two.

import { defined } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/util";
import type { Entity, Field, OwnerRelation } from "../../../core/model/model";
import { linksInTenant, tenantRelation } from "../../../core/model/tenants";
import { changesValue, pendingLink } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { sameLink } from "../entity-info";
import { detailsOf } from "../parse/input";
import { badInputAt, childPath } from "../paths";
import { missingTargetError, rowWithKey, textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey, textsOfCells } from "../texts";
import { resolveLinks } from "../values/links";
import { atOrdinal, type Command, keyColumns } from "../writer";
import { isSameTenant, ownTenant, type TenantLink, tenantLinksOf, tenantsAlong } from "./tenant-of";

/**
 * Gives each new row that has no tenant that of a row which it is linked with, and returns those rows. It runs before
 * the rules are checked, so that they treat the tenant like one that the input gives.
 */
export function inheritTenants(
  scope: WriteScope,
  changes: readonly Change[],
  links: readonly TenantLink[] = changes.flatMap((row) => tenantLinksOf(scope, row)),
): Change[] {
  const tenantOf = tenantsAlong(scope, links);
  return changes.filter((row) => {
    const { entity, action, at } = row;
    const tenant = action === "CREATE" && ownTenant(scope, row) === undefined ? tenantOf(row) : undefined;
    if (!entity.tenant || tenant === undefined) return false;
    const relation = tenantRelation(entity);
    if (relation) {
      const target = typeof tenant === "string" ? rowWithKey(relation, [tenant], at) : tenant;
      row.links = [...row.links, { relation, target, at, kind: "implied", differs: true }];
    } else if (typeof tenant === "string") {
      row.values[entity.tenant.name] = tenant;
      detailsOf(row).derived = [entity.tenant];
    }
    return true;
  });
}

/** Runs on the values as they will be written, since a hook, a default or `save` may set a link by its fields. */
export async function enforceTenants(scope: WriteScope, changes: readonly Change[]): Promise<void> {
  const guarded = linksInTenant(scope.model);
  const rows = changes.filter(({ entity, action }) => action !== "DELETE" && guarded.has(entity));
  for (const row of rows) if (row.action === "UPDATE" && row.entity.tenant) refuseChange(scope, row, row.entity.tenant);
  const links = await linksToCheck(scope, rows);
  for (const row of inheritTenants(scope, rows, links)) resolveLinks(scope, row);

  for (const row of rows) {
    const { entity, action, at } = row;
    if (action !== "CREATE" || !entity.tenant || ownTenant(scope, row) !== undefined) continue;
    if (pendingLink(row, entity.tenant)) continue;
    const name = tenantName(entity);
    throw badInputAt(
      childPath(at, name),
      `A new ${entity.name} needs its ${name}. Give it, or link to a row that has it.`,
    );
  }
  const tenantOf = tenantsAlong(scope, links);
  for (const { row, target, at } of links) {
    if (isSameTenant(scope, target, tenantOf(row), tenantOf(target))) continue;
    const name = tenantName(target.entity);
    const other = row.entity.tenant ? `the ${row.entity.name}` : "the row";
    throw badInputAt(
      at,
      `This ${target.entity.name} has another ${name} than ${other} that it would be linked with. Link rows of one ${name}.`,
    );
  }
}

function tenantName(entity: Entity): string {
  return (tenantRelation(entity) ?? defined(entity.tenant, "a tenant")).name;
}

function refuseChange(scope: WriteScope, row: Change, tenant: Field): void {
  if (!changesValue(scope, row, tenant)) return;
  const { entity, at } = row;
  const link = row.links.find(({ relation }) => relation.fields.includes(tenant));
  const name = tenantName(entity);
  throw badInputAt(
    link?.at ?? childPath(at, tenant.name),
    `${entity.name}.${name} is the tenant, which never changes. Create a new ${entity.name} instead.`,
  );
}

/** A link whose target has not been read. */
interface LinkByKey extends Omit<TenantLink, "target"> {
  readonly texts: readonly string[];
}

/** The links that the write sets. A row without a tenant is tested by all its links once any of them changes. */
async function linksToCheck(scope: WriteScope, rows: readonly Change[]): Promise<TenantLink[]> {
  const links: TenantLink[] = [];
  const unread: LinkByKey[] = [];
  for (const row of rows) {
    const relations = linksInTenant(scope.model).get(row.entity) ?? [];
    const isWritten = ({ fields }: OwnerRelation) =>
      row.action === "CREATE" || fields.some((field) => changesValue(scope, row, field));
    const written = row.entity.tenant || !relations.some(isWritten) ? relations.filter(isWritten) : relations;
    for (const relation of written) {
      const link = row.links.find((each) => sameLink(each.relation, relation));
      const at = link?.at ?? childPath(row.at, relation.name);
      const target = link?.target;
      if (target && (target.state === "new" || (target.state === "stored" && ownTenant(scope, target) !== undefined))) {
        links.push({ row, relation, target, at });
        continue;
      }
      const texts = relation.fields.map((field) => textOf(scope, row, field));
      if (texts.every((text) => typeof text === "string")) unread.push({ row, relation, at, texts });
    }
  }
  if (unread.length === 0) return links;
  const byRelation = [...groupBy(unread, ({ relation }) => relation)];
  await scope.writer.run(byRelation.map(([relation, alike]) => readTargets(relation, alike, links)));
  return links;
}

/** A missing target is refused here, since the foreign key would accept one that a row-level policy hides. */
function readTargets(link: OwnerRelation, unread: LinkByKey[], links: TenantLink[]): Command {
  const { target: entity, references, constraint, deferred } = link;
  const fields = [defined(entity.tenant, "a tenant")];
  const byKey = [...groupBy(unread, ({ texts }) => joinKey(texts)).values()];
  const keys = keyColumns(
    references,
    byKey.map((alike) => atOrdinal(alike, 1).texts),
  );
  return {
    plan: { kind: "find", entity, fields, keys, visible: [] },
    onResult({ rows }) {
      const found = new Set(rows.map(([ordinal]) => atOrdinal(byKey, ordinal)));
      const missing = byKey.find((alike) => !found.has(alike))?.[0];
      if (missing && constraint !== undefined && !deferred) throw missingTargetError(link, missing.at);
      for (const cells of rows) {
        for (const { row, relation, at, texts } of atOrdinal(byKey, cells[0])) {
          const stored = textsOfCells(fields, cells, 1);
          const target: WriteRow = { ...rowWithKey(relation, texts, at), state: "stored", stored };
          links.push({ row, relation, target, at });
        }
      }
    },
  };
}
