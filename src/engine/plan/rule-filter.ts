// Plans the filter of an access rule, which may use claims and named rules.

import { badInput, EspalierError, messageOf } from "../../core/common/errors";
import { didYouMean, listed } from "../../core/common/words";
import type { Entity, NamedRule } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { UNRESTRICTED } from "./access";
import { claimIn, type Claims, parseClaim } from "./claims";
import type { Condition } from "./condition";
import { type FilterContext, type FilterPath, planEntityFilter, planFilter } from "./filter";
import { type Bindings, claimsOf, type Inputs } from "./inputs";

interface RuleUse {
  readonly entity: Entity;
  readonly rule: NamedRule;
}

/** An error inside a named rule. It is reported at that rule, and not at each rule that uses it. */
export class NamedRuleError extends Error {
  constructor(
    readonly use: RuleUse,
    message: string,
  ) {
    super(message);
  }
}

/** A rule sees all rows of the relations that it follows, whoever the viewer is. */
export function planRule(
  forms: ValueForms,
  inputs: Inputs,
  entity: Entity,
  filter: unknown,
  argument = "where",
): Condition {
  return planFilter(ruleContext(forms, inputs, []), entity, filter, [argument]);
}

/** `enclosing` are the named rules that lead to the filter, outermost first. */
function ruleContext(forms: ValueForms, inputs: Inputs, enclosing: readonly RuleUse[]): FilterContext {
  return {
    forms,
    inputs,
    access: UNRESTRICTED,
    item: (given, form) => parseClaim(form, given),
    operand(given, toText) {
      if (!hasClaims(given)) return toText(given);
      const find = (bindings: Bindings) => claimText(given, claimsOf(bindings), toText);
      return inputs.assume((bindings) => find(bindings) !== null) ? inputs.lateOperand(find) : undefined;
    },
    namedRule(entity, name, location) {
      const use = { entity, rule: ruleNamed(entity, name, location) };
      assertNoCycle(enclosing, use);
      const context = ruleContext(forms, inputs, [...enclosing, use]);
      try {
        // It is planned at each use, since what a missing claim means depends on the negations around it.
        return planEntityFilter(context, entity, use.rule.where, { path: ["where"], negated: location.negated });
      } catch (error) {
        const isMistake = error instanceof EspalierError && error.code !== "LIMIT_EXCEEDED";
        throw isMistake ? new NamedRuleError(use, messageOf(error)) : error;
      }
    },
  };
}

function ruleNamed(entity: Entity, name: unknown, { path }: FilterPath): NamedRule {
  if (typeof name !== "string") {
    throw badInput('_rule takes the name of one rule, as in { _rule: "member" }. Join several with AND or OR.', path);
  }
  const rule = entity.namedRules.find((candidate) => candidate.name === name);
  if (rule) return rule;
  const names = new Set(entity.namedRules.map((other) => other.name));
  const hint =
    didYouMean(name, names) ??
    (names.size > 0
      ? `It has ${listed(names, "and")}.`
      : `Declare it on ${entity.name}: @rule(name: ${JSON.stringify(name)}, where: { ... }).`);
  throw badInput(`${entity.name} has no rule named "${name}". ${hint}`, path);
}

function assertNoCycle(enclosing: readonly RuleUse[], use: RuleUse): void {
  const start = enclosing.findIndex(({ rule }) => rule === use.rule);
  if (start < 0) return;
  const cycle = [...enclosing.slice(start), use].map(({ entity, rule }) => `${entity.name}.${rule.name}`);
  const hint = "Break the cycle. To follow a tree, use within, ancestors or descendants.";
  throw new NamedRuleError(use, `It uses itself: ${cycle.join(" → ")}. ${hint}`);
}

/** Gives null if a claim is missing or is not a valid value of the field, such as a name for a UUID. */
function claimText(given: unknown, claims: Claims, toText: (value: unknown) => string): string | null {
  try {
    return toText(withClaims(given, claims));
  } catch (error) {
    if (error instanceof EspalierError) return null;
    throw error;
  }
}

function withClaims(given: unknown, claims: Claims): unknown {
  if (!hasClaims(given)) return given;
  if (Array.isArray(given)) return given.map((item) => withClaims(item, claims));
  if (!("_claim" in given))
    return Object.fromEntries(Object.entries(given).map(([key, item]) => [key, withClaims(item, claims)]));
  const name = String(given._claim);
  const claim = claimIn(claims, name);
  if (claim === undefined) throw new EspalierError("FORBIDDEN", `The token lacks the claim "${name}".`);
  return claim;
}

function hasClaims(given: unknown): given is object {
  return typeof given === "object" && given !== null && ("_claim" in given || Object.values(given).some(hasClaims));
}
