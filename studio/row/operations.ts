import { type Arguments, type Operation, rootField } from "../api/operation";
import { can, type Entity, type Row } from "../model/model";
import { keyArguments, selectionOf } from "../model/rows";

/** The tenant's own field limits what the row's links offer. */
export function rowSelection(entity: Entity): string {
  return selectionOf(entity, [...entity.fields, ...entity.all.filter(({ role }) => role === "tenant")]);
}

/** Reads all of a row, also a deleted one if the viewer may. */
export function rowOperation(entity: Entity, key: Row): Operation {
  const args: Arguments = {
    ...keyArguments(entity, key),
    ...(entity.softDelete && can(entity, "DELETE") && { deleted: ["DeletedRows", "INCLUDE"] }),
  };
  return rootField("query", entity.operations.one, args, rowSelection(entity));
}
