// Describes the Model's relations in TypeORM's terms.

import { columnOrFieldName } from "../../core/model/fields";
import type { OwnerRelation, Relation } from "../../core/model/model";

/** Returns the other side of a relation, if the target declares one. */
export function oppositeOf(relation: Relation): Relation | undefined {
  if (relation.kind === "inverse") return relation.owner;
  return relation.target.relations.find((other) =>
    relation.kind === "owner"
      ? other.kind === "inverse" && other.owner === relation
      : other.kind === "junction" && other.near === relation.far && other.far === relation.near,
  );
}

export function cardinalityOf(relation: Relation): "one-to-one" | "many-to-one" | "one-to-many" | "many-to-many" {
  if (relation.kind === "junction") return "many-to-many";
  if (relation.kind === "inverse") return relation.list ? "one-to-many" : "one-to-one";
  return oppositeOf(relation)?.list === false ? "one-to-one" : "many-to-one";
}

/** Returns a relation's foreign key columns, in the form that `@JoinColumn` takes. */
export function joinColumnsOf({
  fields,
  references,
}: OwnerRelation): { name: string; referencedColumnName?: string }[] {
  return fields.map((field, index) => ({
    name: columnOrFieldName(field),
    referencedColumnName: references[index]?.name,
  }));
}
