import type { GraphQLFieldConfigArgumentMap } from "graphql";
import type { Entity } from "../model/model";
import { collectionFields } from "./collections";
import { groupsField } from "./groups";
import { historyField } from "./history";
import { isShown, lookupKeys } from "./members";
import { withRole } from "./roles";
import type { ApiTypes } from "./types";
import { type FieldEntry, type OutputField, valueType } from "./wrappers";

/** An entity's fields of `Query`. */
export function queryFields(types: ApiTypes, entity: Entity): FieldEntry<OutputField>[] {
  const origin = { kind: "table", entity } as const;
  const fields = [...collectionFields(types, entity.plural, origin), ...groupsField(types, entity)];
  if (lookupKeys(entity).length === 0) return fields;

  const lookup = {
    type: types.row(entity),
    args: types.keyArguments(entity),
    description: "The row with this key, or null. Give exactly one whole key.",
    ...withRole({ kind: "one", origin }),
  };
  const history = entity.audited ? [[`${entity.singular}History`, historyField(types, entity, true)] as const] : [];
  return [[entity.singular, lookup], ...fields, ...history];
}

export function keyArguments(types: ApiTypes, entity: Entity): GraphQLFieldConfigArgumentMap {
  const fields = lookupKeys(entity).flatMap((key) => key.fields.filter(isShown));
  return Object.fromEntries(fields.map((field) => [field.name, { type: valueType(types, field) }]));
}
