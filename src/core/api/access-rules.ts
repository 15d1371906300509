// Which access rules apply to a field or relation besides those declared on it, and how rules affect its nullability. A
// value that a rule withholds is null, so such a field cannot be non-null in the API.

import { expressionOf } from "../model/fields";
import type { AllowRule, Entity, Field, FunctionField, Member, Model, NestedField } from "../model/model";
import { referencesOf } from "../model/sql-template";
import { concreteEntities, memberNamed } from "./members";

const LEFT_TO_DATABASE: readonly AllowRule[] = [{ to: ["READ", "CREATE", "UPDATE", "DELETE"], public: true }];

/** The rules of an entity or a root function. Under `@rowSecurity`, one that declares none is left to the database. */
export function ownRules(model: Model, { allow }: { readonly allow: readonly AllowRule[] }): readonly AllowRule[] {
  return allow.length === 0 && model.rowSecurity ? LEFT_TO_DATABASE : allow;
}

/** A foreign key field and its relation reveal the same fact, so the rules of each apply to the other. */
export function membersSharingRules(member: Member): readonly Member[] {
  if (member.kind === "owner")
    return member.fields.filter((field) => field.addedBy !== member && field.default?.kind !== "claim");
  if (member.kind !== "field") return [];
  const isKeyPart = member.entity.primaryKey?.fields.includes(member) ?? false;
  return member.entity.relations.filter(
    (relation) =>
      relation.kind === "owner" &&
      relation !== member.addedBy &&
      relation.fields.includes(member) &&
      (relation.fields.length === 1 || !isKeyPart),
  );
}

/** Returns the fields from which a member's value is derived. Their rules apply unless it declares its own. */
export function ruleSourcesOf(member: Member): Field[] {
  if (member.kind !== "field" || member.allow.length > 0) return [];
  const { source } = member;
  if (source.kind === "extra") return [source.in];
  if (source.kind === "resolver") return ruleSourcesOfResolver(source.needs ?? []);
  return referencesOf(expressionOf(member) ?? []).flatMap(withRestrictedExtras);
}

/** Returns the fields whose rules a resolver inherits through `@resolver(needs:)`, if it declares no rules. */
export function ruleSourcesOfResolver(needs: readonly Field[]): Field[] {
  return needs.filter(({ source }) => source.kind !== "resolver").flatMap(withRestrictedExtras);
}

/** SQL or code that reads a JSON field sees all of its keys, so the rules of its `@extra` fields apply too. */
function withRestrictedExtras(field: Field): Field[] {
  const isRestrictedExtra = ({ source, allow }: Field) =>
    source.kind === "extra" && source.in === field && allow.length > 0;
  return [field, ...field.entity.fields.filter(isRestrictedExtra)];
}

/** Whether any rule beyond those of its type applies to the member, in at least one variant. */
export function hasOwnRules(member: Member): boolean {
  return concreteEntities(member.entity).some((variant) => {
    const copy = memberNamed(variant, member.name) ?? member;
    return (
      [copy, ...membersSharingRules(copy)].some(({ allow }) => allow.length > 0) ||
      ruleSourcesOf(copy).some(hasOwnRules)
    );
  });
}

/** Whether a rule can withhold a function field or a nested field from a row, in at least one variant. */
export function isRestricted({ functions }: Model, field: FunctionField | NestedField): boolean {
  const { parent, name, allow } = field;
  if (typeof parent === "string") return false;
  const variants: readonly unknown[] = concreteEntities(parent);
  return (
    allow.length > 0 ||
    functions.some((other) => other.name === name && other.allow.length > 0 && variants.includes(other.parent))
  );
}

/** Returns the `HISTORY` rules of the entity and its variants. Without any, permission to `READ` is enough. */
export function historyRules(model: Model, entity: Entity): AllowRule[] {
  return [model, ...concreteEntities(entity)].flatMap(({ allow }) => allow).filter(({ to }) => to.includes("HISTORY"));
}

/** Whether a field or a to-one relation is `!` in the API: it is required, and no rule can withhold it. */
export function isNonNullInApi(model: Model, member: Member): boolean {
  if ((member.kind !== "field" && member.kind !== "owner") || !member.required) return false;
  if (member.kind === "owner" && member.nullable) return false;
  // Rules that a resolver field only inherits do not change its declared type.
  if (hasResolver(member) ? declaresRules(member) : hasOwnRules(member)) return false;
  return (
    member.kind === "field" ||
    concreteEntities(member.entity).every((variant) => canReadAllTargets(model, variant, member.target))
  );
}

function hasResolver(member: Member): boolean {
  return member.kind === "field" && member.source.kind === "resolver";
}

function declaresRules({ entity, name }: Member): boolean {
  return concreteEntities(entity).some((variant) => memberNamed(variant, name)?.allow.length);
}

/** Whether every viewer who may read some row of `source` may read every row of `target`. */
function canReadAllTargets(model: Model, source: Entity, target: Entity): boolean {
  const readRules = (entity: Entity) =>
    [...model.allow, ...ownRules(model, entity)].filter(({ to }) => to.includes("READ"));
  return concreteEntities(target).every((entity) => {
    const unconditional = readRules(entity).filter(({ where }) => where === undefined);
    return entity.require.length === 0 && readRules(source).every((rule) => rulesCover(unconditional, rule));
  });
}

/** Whether `rules` together admit every viewer that `other` admits. */
function rulesCover(rules: readonly AllowRule[], other: AllowRule): boolean {
  if (rules.some((rule) => rule.public || (!other.public && !rule.roles))) return true;
  return !other.public && (other.roles?.every((role) => rules.some(({ roles }) => roles?.includes(role))) ?? false);
}
