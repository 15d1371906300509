import { GraphQLString } from "graphql";
import type { Entity } from "../model/model";
import { SCALARS } from "../scalars";
import { ESPALIER } from "./registry";
import { withRole } from "./roles";
import { historyRules } from "./rule-sources";
import type { ApiTypes } from "./types";
import { enumType, listOf, type OutputField, required, wrapperType } from "./wrappers";

/** `history` on a row, or `productHistory` at the root. */
export function historyField(types: ApiTypes, entity: Entity, root: boolean): OutputField {
  const action = enumType(types, ESPALIER, "AuditHistoryAction", ["CREATE", "UPDATE", "DELETE"]);
  const entry = wrapperType(types, ESPALIER, "AuditHistoryEntry", () =>
    Object.entries({
      at: { type: required(SCALARS.DateTime.graphql) },
      action: { type: required(action) },
      actor: { type: GraphQLString, description: "The `sub` of the request's token." },
      requestId: { type: GraphQLString },
      before: { type: SCALARS.JSON.graphql, description: "The fields that changed, as they were." },
      after: { type: SCALARS.JSON.graphql, description: "The fields that changed, as they became." },
    }),
  );
  // All variants agree, so that one selection can ask for the history of several.
  const family = entity.inheritance?.kind === "variant" ? entity.inheritance.base : entity;
  const canBeWithheld = !root && historyRules(types.model, family).length > 0;
  return {
    type: canBeWithheld ? listOf(entry) : required(listOf(entry)),
    args: root ? types.keyArguments(entity) : {},
    description: `The changes of the row, oldest first.${root ? " The primary key also finds a deleted row." : ""}`,
    ...withRole({ kind: "history", entity, root }),
  };
}
