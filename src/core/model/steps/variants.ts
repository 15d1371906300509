import { didYouMean, listed } from "../../common/words";
import type { Field } from "../model";
import { constantCase } from "../naming";
import { locationSuffix, type Report } from "../report";
import { fieldNamed, subjectOf, type Draft } from "./draft";

/** Connects each `@entity` interface to the types that implement it. */
export function buildVariants(drafts: readonly Draft[], report: Report): void {
  for (const base of drafts.filter((draft) => draft.resolved.declaration.kind === "interface" && !draft.base)) {
    const variants = drafts.filter((draft) => draft.base === base && draft.resolved.declaration.kind === "type");
    if (variants.length === 0) {
      const hint = `Add a type that implements ${base.entity.name}, with @variant(is:), or make it a type.`;
      report.add(base.entity, `The interface ${base.entity.name} is stored, but has no variants.`, hint);
    }
    const discriminator = discriminatorOf(base, report);
    if (!discriminator) continue;
    base.entity.inheritance = { kind: "base", discriminator, variants: variants.map(({ entity }) => entity) };

    const taken = new Map<string, Draft>();
    for (const variant of variants) {
      const own = variant.fields.get(discriminator.name);
      const value = valueOf(variant, discriminator, report);
      if (!own || value === undefined) continue;
      const duplicate = taken.get(value)?.entity;
      if (duplicate) {
        const message = `${variant.entity.name} and ${duplicate.name}${locationSuffix(duplicate)} are both the variant ${value}.`;
        report.add(variant.entity, message, "Give each its own @variant(is:).");
      }
      taken.set(value, variant);
      own.readOnly = true;
      variant.entity.inheritance = { kind: "variant", discriminator: own, base: base.entity, value };
    }
  }
}

function discriminatorOf(base: Draft, report: Report): Field | undefined {
  const use = base.resolved.directives.get("entity");
  if (use?.discriminator === undefined) {
    const hint =
      'Name an enum or String field in @entity(discriminator: "kind"). To share fields only, remove @entity.';
    if (!use?.hasBadArgument)
      report.add(use ?? base.entity, `${base.entity.name} has nothing to tell its variants by.`, hint);
    return undefined;
  }
  const field = fieldNamed(base, use.discriminator, use, report) && base.fields.get(use.discriminator);
  if (!field && !base.relations.has(use.discriminator)) return undefined;
  const isPlain = field?.source.kind === "column" && !field.source.generated && !field.encrypted && !field.password;
  if (isPlain && !field.list && !field.retired && (field.type.kind === "enum" || field.type.base === "String")) {
    field.readOnly = true;
    return field;
  }
  report.add(
    use,
    `${subjectOf(base, use.discriminator)} cannot be a discriminator.`,
    "Use a plain enum or String field.",
  );
  return undefined;
}

function valueOf({ resolved, entity }: Draft, { type }: Field, report: Report): string | undefined {
  const use = resolved.directives.get("variant");
  const names = type.kind === "enum" ? type.enum.values.map(({ name }) => name) : undefined;
  if (!use) {
    const example = names ? constantCase(entity.name) : `"${entity.singular}"`;
    if (resolved.declaration.directives.some(({ name }) => name === "variant")) return undefined;
    report.add(entity, `${entity.name} does not say which variant it is.`, `Add @variant(is: ${example}).`);
    return undefined;
  }
  if (typeof use.is === "string" && !use.is.includes("\0") && (names?.includes(use.is) ?? true)) return use.is;
  const near = names && typeof use.is === "string" ? didYouMean(use.is, names) : undefined;
  const hint = near ?? (names ? `Use ${listed(names, "or")}.` : "Write it as text in quotes.");
  report.add(use, `The discriminator cannot hold this value of ${entity.name}.`, hint);
  return undefined;
}
