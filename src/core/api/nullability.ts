import type { AllowRule, Entity, Member, Model } from "../model/model";
import { concreteEntities, memberNamed } from "./members";
import { hasOwnRules } from "./rule-sources";

/** Whether a field or a to-one relation is `!` in the API: it is required, and no rule can withhold it. */
export function isAlwaysPresent(model: Model, member: Member): boolean {
  if ((member.kind !== "field" && member.kind !== "owner") || !member.required) return false;
  // The rules that a resolver only inherits leave its declared type alone.
  if (isResolved(member) ? declaresRules(member) : hasOwnRules(member)) return false;
  return (
    member.kind === "field" || concreteEntities(member.entity).every((holder) => seesAll(model, holder, member.target))
  );
}

function isResolved(member: Member): boolean {
  return member.kind === "field" && member.source.kind === "resolver";
}

function declaresRules({ entity, name }: Member): boolean {
  return concreteEntities(entity).some((holder) => memberNamed(holder, name)?.allow.length);
}

/** Whether everyone who may read some `holder` may read every `target`. */
function seesAll(model: Model, holder: Entity, target: Entity): boolean {
  const readRules = ({ allow }: Entity) => [...model.allow, ...allow].filter(({ to }) => to.includes("READ"));
  return concreteEntities(target).every((entity) => {
    const whole = readRules(entity).filter(({ where }) => where === undefined);
    return entity.require.length === 0 && readRules(holder).every((rule) => admitAllOf(whole, rule));
  });
}

function admitAllOf(rules: readonly AllowRule[], other: AllowRule): boolean {
  if (rules.some((rule) => rule.public || (!other.public && !rule.roles))) return true;
  return !other.public && (other.roles?.every((role) => rules.some(({ roles }) => roles?.includes(role))) ?? false);
}
