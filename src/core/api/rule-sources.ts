import type { AllowRule, Entity, Field, Member, Model } from "../model/model";
import { concreteEntities, memberNamed } from "./members";

// Other members whose access rules hold for a member too.

/** A link and its relation show the same fact, so each keeps the other's rules. */
export function sharersOf(member: Member): readonly Member[] {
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

/** The fields whose values this one shows, unless it has rules of its own. */
export function sourcesOf(member: Member): Field[] {
  if (member.kind !== "field" || member.allow.length > 0) return [];
  const { source } = member;
  if (source.kind === "extra") return [source.in];
  if (source.kind === "resolver") return sourcesOfResolver(source.needs ?? []);
  const template = source.kind === "computed" ? source.sql : source.generated;
  return (template ?? []).flatMap((part) => (typeof part === "string" ? [] : withRuledKeys(part.reference)));
}

/** The fields whose rules a resolver without rules of its own inherits, from those that it says it needs. */
export function sourcesOfResolver(needs: readonly Field[]): Field[] {
  return needs.filter(({ source }) => source.kind !== "resolver").flatMap(withRuledKeys);
}

/** SQL or code that is given a JSON field sees all of its keys. */
function withRuledKeys(field: Field): Field[] {
  const isRuledKey = ({ source, allow }: Field) => source.kind === "extra" && source.in === field && allow.length > 0;
  return [field, ...field.entity.fields.filter(isRuledKey)];
}

/** Whether it takes more than its type's rules, on some variant at least. */
export function hasOwnRules(member: Member): boolean {
  return concreteEntities(member.entity).some((holder) => {
    const copy = memberNamed(holder, member.name) ?? member;
    return [copy, ...sharersOf(copy)].some(({ allow }) => allow.length > 0) || sourcesOf(copy).some(hasOwnRules);
  });
}

/** The rules for `HISTORY` that hold for the entity, or for one of its variants. Without any, `READ` is enough. */
export function historyRules(model: Model, entity: Entity): AllowRule[] {
  return [model, ...concreteEntities(entity)].flatMap(({ allow }) => allow).filter(({ to }) => to.includes("HISTORY"));
}
