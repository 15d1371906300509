import type { Entity, Inheritance, Member } from "./model";

/** None, unless the entity is a base. */
export function variantsOf({ inheritance }: Entity): readonly Entity[] {
  return inheritance?.kind === "base" ? inheritance.variants : [];
}

/** The entity that owns the table: a variant's base, or else the entity itself. */
export function baseOf(entity: Entity): Entity {
  return entity.inheritance?.kind === "variant" ? entity.inheritance.base : entity;
}

/** An entity, then the variants that share its table. */
export function withVariants(entity: Entity | undefined): readonly Entity[] {
  return entity ? [entity, ...variantsOf(entity)] : [];
}

/** Whether a variant has the member from its base. */
export function isFromBase({ entity, name }: Member): boolean {
  if (entity.inheritance?.kind !== "variant") return false;
  const { fields, relations } = entity.inheritance.base;
  return [...fields, ...relations].some((member) => member.name === name);
}

/** What the discriminator holds in the rows of a variant. */
export function discriminatorValue({
  discriminator,
  value,
}: Extract<Inheritance, { kind: "variant" }>): string | number {
  const { type } = discriminator;
  return (type.kind === "enum" ? type.enum.values.find(({ name }) => name === value)?.stored : undefined) ?? value;
}
