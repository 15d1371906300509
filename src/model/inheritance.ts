import type { Entity, Inheritance, Member } from "./model";

/** None, unless the entity is a base. */
export function variantsOf({ inheritance }: Entity): readonly Entity[] {
  return inheritance?.kind === "base" ? inheritance.variants : [];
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
