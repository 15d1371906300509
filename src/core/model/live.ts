// Which fields the change log of `@live` names rows by.

import { withVariants } from "./inheritance";
import type { Entity, Field } from "./model";

/** The fields by which a query is likely to pick its rows, and whose values are therefore worth logging. */
export function identifyingFields(base: Entity): Field[] {
  return withVariants(base).flatMap((entity) => {
    const { primaryKey, uniqueKeys, partialKeys, indexes, relations, fields, tenant } = entity;
    const named = new Set([
      ...[primaryKey, ...uniqueKeys, ...partialKeys].flatMap((key) => key?.fields ?? []),
      ...indexes.flatMap(({ parts }) => parts.map(({ field }) => field)),
      ...relations.flatMap((relation) => (relation.kind === "owner" ? relation.fields : [])),
      tenant,
    ]);
    const counted = [entity.position, ...entity.sequences].flatMap((each) => each?.field ?? []);
    return fields.filter(
      (field) =>
        (named.has(field) || field.default?.kind === "claim") &&
        (!counted.includes(field) || primaryKey?.fields.includes(field)),
    );
  });
}
