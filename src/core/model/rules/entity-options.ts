import type { Report } from "../report";
import type { Draft } from "../steps/draft";
import type { RuleContext } from "./rule";

/** `@entity`, `@variant` and `@audited` must suit the kind of type that has them. */
export function fittingEntityOptions({ drafts, report }: RuleContext): void {
  for (const draft of drafts.filter(({ entity }) => !entity.internal)) {
    if (draft.base) checkVariant(draft, draft.base, report);
    else checkOwnTable(draft, report);
  }
}

function checkOwnTable({ entity, shape }: Draft, report: Report): void {
  const { declaration, directives, incomplete } = shape;
  const [use, variant, audited] = [directives.get("entity"), directives.get("variant"), directives.get("audited")];
  // A directive that was reported may be a misspelt @entity.
  const allKnown = declaration.directives.every(({ name }) => directives.uses.some((each) => each.name === name));
  if (variant && !incomplete) {
    const hint = "Implement an interface that has @entity(discriminator:), or replace @variant with @entity.";
    report.add(variant, `${entity.name} is a variant of nothing.`, hint);
  } else if (!use && allKnown && !incomplete) {
    report.add(
      entity,
      `${entity.name} has directives of a stored type, but no @entity.`,
      "Add @entity, or remove them.",
    );
  }
  if (use?.discriminator !== undefined && declaration.kind === "type") {
    report.add(use, "Only an interface has variants to tell apart.", `Make ${entity.name} an interface.`);
  }
  if (audited && entity.readOnly) {
    report.add(audited, `${entity.name} is read-only, so it cannot be audited.`, "Audit the table behind it.");
  }
}

function checkVariant({ entity, shape }: Draft, base: Draft, report: Report): void {
  const { declaration, directives, ancestors } = shape;
  const bases = ancestors.filter((ancestor) => ancestor.directives.has("entity"));
  if (declaration.kind === "interface") {
    const message = `${entity.name} and ${base.entity.name} cannot both be stored: variants have one level.`;
    report.add(entity, message, `Remove @entity from ${entity.name}; it can still share fields.`);
  } else if (bases.length > 1 && !bases.some((each) => bases.some((other) => each.ancestors.includes(other)))) {
    const names = bases.map((each) => each.declaration.name).join(" and ");
    report.add(entity, `${entity.name} cannot be in the tables of both ${names}.`, "Implement only one of them.");
  }

  const use = directives.get("entity");
  const hint = `Put it on ${base.entity.name}.`;
  for (const option of ["table", "schema", "readOnly", "discriminator"] as const) {
    if (use?.[option] === undefined || declaration.kind === "interface") continue;
    report.add(use, `${entity.name} shares the table of ${base.entity.name}, so it cannot set ${option}.`, hint);
  }
  if (entity.audited && !base.entity.audited) {
    report.add(entity, `${entity.name} shares the table of ${base.entity.name}, so it cannot be @audited alone.`, hint);
  }
}
