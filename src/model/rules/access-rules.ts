import type { RuleContext } from "./rule";

/** A rule that contradicts itself, or can match no one, is a mistake. Its `where` is checked with the API's filters. */
export function meaningfulAccessRules({ model, report }: RuleContext): void {
  const holders = [model, ...model.entities.flatMap((entity) => [entity, ...entity.fields, ...entity.relations])];
  for (const rule of holders.flatMap(({ allow }) => allow)) {
    if (rule.public && rule.roles) {
      report.add(rule, "A rule cannot be both public and for certain roles.", "Remove one, or write two rules.");
    } else if (rule.roles?.length === 0) {
      report.add(
        rule,
        "A rule for no roles matches no one.",
        "Name a role, or leave roles out for any signed-in viewer.",
      );
    }
    if (rule.to.length === 0) {
      report.add(rule, "A rule with an empty to allows nothing.", "Name an action, or leave to out for all four.");
    }
  }
  for (const rule of new Set(model.entities.flatMap(({ inheritance }) => inheritance?.discriminator.allow ?? []))) {
    const mend = "Remove the rule. To hide a variant's rows, put a rule with where on the interface.";
    report.add(rule, "A rule cannot hide a discriminator, since __typename shows the variant.", mend);
  }
}
