// What every write has to check where rows can be deleted and kept.

import { getOrCreate } from "../../../core/common/util";
import type { OwnerRelation } from "../../../core/model/model";
import { notDeleted } from "../../plan/expressions";
import type { Change } from "../changes/change-set";
import { infoOf, sameLink } from "../entity-info";
import { badInputAt, childPath } from "../paths";
import { missingTargetError, textOf } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey, sameText } from "../texts";
import { atOrdinal, type Command, keyColumns } from "../writer";

/** Even code cannot set the time, since the rows that depend on this one would stay. Null, as in an export, is harmless. */
export function refuseGivenTimes(changes: readonly Change[]): void {
  for (const { entity, values, at } of changes) {
    const name = entity.softDelete?.name;
    if (name === undefined || typeof values[name] !== "string") continue;
    throw badInputAt(
      childPath(at, name),
      `Only a delete sets ${entity.name}.${name}. Leave it out, and delete the row.`,
    );
  }
}

/**
 * A foreign key accepts a deleted row, so the targets of new links are tested after the write. By then the key's own
 * check has waited for any delete of them that was under way, and has made later ones wait.
 */
export function deletedTargetChecks(scope: WriteScope, changes: readonly Change[]): Command[] {
  const linked = new Map<OwnerRelation, Map<string, { row: Change; key: readonly string[] }>>();
  for (const row of changes) {
    for (const relation of infoOf(row.entity).owners) {
      const key = relation.target.softDelete && storedTarget(scope, row, relation);
      if (key) getOrCreate(linked, relation, () => new Map()).set(joinKey(key), { row, key });
    }
  }
  return [...linked].map(([relation, byKey]) => {
    const { target, references } = relation;
    const links = [...byKey.values()];
    const keys = keyColumns(
      references,
      links.map(({ key }) => key),
    );
    return {
      plan: { kind: "test", entity: target, keys, conditions: [notDeleted(scope.forms, target)] },
      onResult({ rows: [failed] }) {
        if (!failed) return;
        const { row } = atOrdinal(links, failed[0]);
        const at = row.links.find((link) => sameLink(link.relation, relation))?.at ?? row.at;
        throw missingTargetError(relation, at);
      },
    };
  });
}

/** The key of the row that the change links to, if that link is new and the row is not. */
function storedTarget(scope: WriteScope, row: Change, relation: OwnerRelation): string[] | undefined {
  const { fields, constraint, deferred } = relation;
  const link = row.links.find((one) => sameLink(one.relation, relation));
  // Code may set the fields of a link whose target is checked late or never.
  if (link ? link.target?.state === "new" : constraint === undefined || deferred) return undefined;
  const isKept = ({ name }: { name: string }) => row.values[name] === undefined;
  if (fields.every(isKept)) return undefined;
  const key = fields.map((field) => textOf(scope, row, field));
  if (!key.every((text) => typeof text === "string")) return undefined;
  const stays =
    row.stored && fields.every((field, index) => sameText(scope, field, key[index], row.stored?.[field.name]));
  return stays && row.state === "stored" ? undefined : key;
}
