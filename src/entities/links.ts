import type { Field, Inheritance, Member, OwnerRelation, Relation } from "../model/model";

/** The name of a field's column, or the field's own where it has none. */
export function columnName(field: Field): string {
  return field.source.kind === "column" ? field.source.name : field.name;
}

/** Whether a variant has the member from its base. */
export function isFromBase({ entity, name }: Member): boolean {
  if (entity.inheritance?.kind !== "variant") return false;
  const { fields, relations } = entity.inheritance.base;
  return [...fields, ...relations].some((member) => member.name === name);
}

/** The relation on the target that leads back. */
export function oppositeOf(relation: Relation): Relation | undefined {
  if (relation.kind === "inverse") return relation.owner;
  return relation.target.relations.find((other) =>
    relation.kind === "owner"
      ? other.kind === "inverse" && other.owner === relation
      : other.kind === "junction" && other.near === relation.far && other.far === relation.near,
  );
}

/** As TypeORM names the kinds of relation. */
export function cardinalityOf(relation: Relation): "one-to-one" | "many-to-one" | "one-to-many" | "many-to-many" {
  if (relation.kind === "junction") return "many-to-many";
  if (relation.kind === "inverse") return relation.list ? "one-to-many" : "one-to-one";
  return oppositeOf(relation)?.list === false ? "one-to-one" : "many-to-one";
}

/** A link's columns, as `@JoinColumn` takes them. */
export function joinColumnsOf({
  fields,
  references,
}: OwnerRelation): { name: string; referencedColumnName?: string }[] {
  return fields.map((field, index) => ({ name: columnName(field), referencedColumnName: references[index]?.name }));
}

/** What the discriminator holds in the rows of a variant. */
export function discriminatorValue({
  discriminator,
  value,
}: Extract<Inheritance, { kind: "variant" }>): string | number {
  const { type } = discriminator;
  return (type.kind === "enum" ? type.enum.values.find(({ name }) => name === value)?.stored : undefined) ?? value;
}
