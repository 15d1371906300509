import { type GraphQLSchema, isObjectType } from "graphql";
import { isServed } from "../../core/api/members";
import { roleOf } from "../../core/api/roles";
import { messageOf } from "../../core/common/errors";
import { DEFAULT_LIMITS } from "../../core/common/limits";
import { type Location, type Problem, ProblemsError } from "../../core/common/problems";
import type { Entity, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { Inputs } from "./inputs";
import { NamedRuleError, planRule } from "./rule-filter";

/** Plans every rule's filters once, so that an invalid one is reported when the model loads, and not by a request. */
export function checkRules(model: Model, forms: ValueForms, schema: GraphQLSchema): void {
  const problems = new Map<string, Problem>();

  function check(entity: Entity, filter: unknown, location: Location | undefined, argument = "where"): void {
    try {
      planRule(forms, new Inputs([{}], DEFAULT_LIMITS, false), entity, filter, argument);
    } catch (error) {
      const named = error instanceof NamedRuleError ? error.use : undefined;
      const message = named
        ? `The rule "${named.rule.name}" is not valid for ${named.entity.name}.`
        : `This rule${argument === "where" ? "" : `'s ${argument}`} is not valid for ${entity.name}.`;
      const problem = { location: named ? named.rule.location : location, message, hint: messageOf(error) };
      problems.set(JSON.stringify(problem), problem);
    }
  }

  for (const entity of model.entities.filter(isServed)) {
    const type = schema.getType(entity.name);
    const declared = Object.values(isObjectType(type) ? type.getFields() : {})
      .map(roleOf)
      .filter((role) => role?.kind === "custom");
    const rules = [model, entity, ...entity.fields, ...entity.relations, ...declared].flatMap(({ allow }) => allow);
    for (const { name, location } of entity.namedRules) check(entity, { _rule: name }, location);
    for (const { where, location } of [...rules, ...entity.require]) check(entity, where, location);
    for (const { after, location } of rules) check(entity, after, location, "after");
  }
  const results = model.resultTypes.flatMap(({ entity, nested }) => [
    ...entity.fields.map(({ allow }) => ({ parent: entity, allow })),
    ...nested,
  ]);
  for (const { parent, allow } of [...model.functions, ...results]) {
    if (typeof parent === "string") continue;
    // The rules of the schema count wherever a field has rules of its own.
    for (const { where, location } of allow.length > 0 ? [...allow, ...model.allow] : [])
      check(parent, where, location);
  }
  if (problems.size > 0) throw new ProblemsError([...problems.values()]);
}
