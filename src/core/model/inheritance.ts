import type { Entity, Inheritance, Member } from "./model";

/** Gives an empty list unless the entity is a base: an interface whose variants share its table. */
export function variantsOf({ inheritance }: Entity): readonly Entity[] {
  return inheritance?.kind === "base" ? inheritance.variants : [];
}

/** Gives the entity that owns the table: a variant's base, or else the entity itself. */
export function baseOf(entity: Entity): Entity {
  return entity.inheritance?.kind === "variant" ? entity.inheritance.base : entity;
}

/** Gives an entity, then the variants that share its table. */
export function withVariants(entity: Entity | undefined): readonly Entity[] {
  return entity ? [entity, ...variantsOf(entity)] : [];
}

/** Whether a variant inherits the member from its base. */
export function isFromBase({ entity, name }: Member): boolean {
  if (entity.inheritance?.kind !== "variant") return false;
  const { fields, relations } = entity.inheritance.base;
  return [...fields, ...relations].some((member) => member.name === name);
}

/** Gives what the discriminator holds in the rows of a variant. */
export function discriminatorValue({
  discriminator,
  value,
}: Extract<Inheritance, { kind: "variant" }>): string | number {
  const { type } = discriminator;
  return (type.kind === "enum" ? type.enum.values.find(({ name }) => name === value)?.stored : undefined) ?? value;
}
