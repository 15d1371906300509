import { isDeepStrictEqual } from "node:util";
import { ruleHolders } from "../rule-holders";
import { locationSuffix } from "../report";
import type { RuleContext } from "./index";

/** A rule that contradicts itself, or can match no one, is a mistake. Its `where` is checked later, against the API. */
export function validAccessRules({ model, drafts, report }: RuleContext): void {
  for (const rule of ruleHolders(model).flatMap(({ allow }) => allow)) {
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
    } else if (rule.after !== undefined && !rule.to.includes("UPDATE")) {
      report.add(
        rule,
        "@allow(after:) is for updates, and this rule allows none.",
        "Add UPDATE to to, or remove after.",
      );
    } else if (rule.after !== undefined && rule.to.includes("CREATE")) {
      const hint = "Write to: [UPDATE], and give CREATE a rule of its own, whose where tests the new row.";
      report.add(rule, "@allow(after:) is for updates, and would not limit what this rule lets anyone create.", hint);
    }
  }
  for (const { directives } of drafts.map(({ resolved }) => resolved)) {
    for (const use of directives.all("require").filter(({ except }) => except?.length === 0)) {
      report.add(use, "An empty except exempts no one.", "Name a role, or leave except out.");
    }
  }
  for (const rule of new Set(model.entities.flatMap(({ inheritance }) => inheritance?.discriminator.allow ?? []))) {
    const hint = "Remove the rule. To hide a variant's rows, put a rule with where on the interface.";
    report.add(rule, "A rule cannot hide a discriminator, since __typename shows the variant.", hint);
  }
}

/** A type's history is read as a whole, and only where it is recorded. */
export function validHistoryRules({ model, drafts, report }: RuleContext): void {
  const members = model.entities.flatMap((entity) => [...entity.fields, ...entity.relations]);
  for (const rule of members.flatMap(({ allow }) => allow).filter(({ to }) => to.includes("HISTORY"))) {
    const hint = "Put the rule on the type. A field shows in history to those who may READ it.";
    report.add(rule, "A field cannot have a rule for HISTORY.", hint);
  }

  // An interface may give its rule to audited types and to others alike.
  const audited = drafts.filter(({ entity }) => entity.audited).flatMap(({ resolved }) => resolved.directives.uses);
  for (const { entity, resolved } of drafts) {
    for (const use of resolved.directives.only(["allow"]).uses) {
      const isForHistory = Array.isArray(use.args.to) && use.args.to.includes("HISTORY");
      if (!isForHistory || audited.includes(use)) continue;
      report.add(use, `${entity.name} has a rule for HISTORY, but keeps none.`, "Add @audited, or remove HISTORY.");
    }
  }
}

/** An inherited name cannot be given a new meaning, since the rules of the interface rely on it. */
export function distinctNamedRules({ model, report }: RuleContext): void {
  for (const { name, namedRules } of model.entities) {
    namedRules.forEach((rule, index) => {
      // A class that extends an interface's class gets its rules twice, so an exact repeat is not a conflict.
      const other = namedRules
        .slice(index + 1)
        .find((later) => later.name === rule.name && !isDeepStrictEqual(later.where, rule.where));
      if (!other) return;
      const hint = `Rename this one or the other${locationSuffix(other)}, or join their filters with AND or OR.`;
      report.add(rule, `${name} has two rules named "${rule.name}".`, hint);
    });
  }
}
