import type { Entity, Member, Model } from "../model/model";
import { concreteEntities, memberNamed } from "./members";

/** Whether a field or a to-one relation is `!` in the API: it is required, and no rule can withhold it. */
export function isAlwaysPresent(model: Model, member: Member): boolean {
  if (member.kind !== "field" && member.kind !== "owner") return false;
  if (!member.required || (member.kind === "owner" && canHideRows(model, member.target))) return false;
  return concreteEntities(member.entity).every(
    (entity) => (memberNamed(entity, member.name) ?? member).allow.length === 0,
  );
}

function canHideRows(model: Model, target: Entity): boolean {
  return concreteEntities(target).some((entity) => {
    const rules = [...model.allow, ...entity.allow].filter(({ to }) => to.includes("READ"));
    const openToAll = rules.some((rule) => rule.public && rule.where === undefined);
    const partial = rules.some((rule) => rule.where !== undefined) || entity !== target;
    return entity.require.length > 0 || (rules.length > 0 && partial && !openToAll);
  });
}
