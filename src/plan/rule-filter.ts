import { type GraphQLSchema, isObjectType } from "graphql";
import { isServed } from "../api/members";
import { roleOf } from "../api/roles";
import { EspalierError, messageOf } from "../common/errors";
import { DEFAULT_LIMITS } from "../common/limits";
import { type Problem, ProblemsError } from "../common/problems";
import type { Entity, Model } from "../model/model";
import type { ValueForms } from "../values/form";
import { OPEN } from "./access";
import { claimIn, type Claims, parseClaim } from "./claims";
import type { Condition } from "./condition";
import { planFilter } from "./filter";
import { type Bindings, claimsOf, Inputs } from "./inputs";
import type { FilterContext } from "./value-filter";

/** The `where` of an access rule. It sees all rows of what it crosses, whoever the viewer is. */
export function planRule(forms: ValueForms, inputs: Inputs, entity: Entity, where: unknown): Condition {
  const context: FilterContext = {
    forms,
    inputs,
    access: OPEN,
    item: (given, form) => parseClaim(form, given),
    operand(given, toText) {
      if (!hasClaims(given)) return toText(given);
      const find = (bindings: Bindings) => claimText(given, claimsOf(bindings), toText);
      return inputs.fact((bindings) => find(bindings) !== null) ? inputs.late(find) : undefined;
    },
  };
  return planFilter(context, entity, where, ["where"]);
}

/** Null where a claim is missing, or is of no use for the field, such as a name for a UUID. */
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

/** Plans every rule's `where` once, so that a wrong one is a problem of the model and not of some later request. */
export function checkRules(model: Model, forms: ValueForms, schema: GraphQLSchema): void {
  const problems: Problem[] = [];
  for (const entity of model.entities.filter(isServed)) {
    const type = schema.getType(entity.name);
    const declared = Object.values(isObjectType(type) ? type.getFields() : {})
      .map(roleOf)
      .filter((role) => role?.kind === "custom");
    const rules = [model, entity, ...entity.fields, ...entity.relations, ...declared].flatMap(({ allow }) => allow);
    for (const { where, location } of [...rules, ...entity.require]) {
      try {
        planRule(forms, new Inputs([{}], DEFAULT_LIMITS, false), entity, where);
      } catch (error) {
        problems.push({ location, message: `This rule does not fit ${entity.name}.`, mend: messageOf(error) });
      }
    }
  }
  if (problems.length > 0) throw new ProblemsError(problems);
}
