import { isServed, isShown } from "../../core/api/members";
import { valueTypeName } from "../../core/model/fields";
import type { Action, Described, Member, Model } from "../../core/model/model";
import type { Access } from "../plan/access";
import { unlessForbidden } from "../plan/expressions";

const ACTIONS: readonly Action[] = ["READ", "CREATE", "UPDATE", "DELETE"];

/** The value of `_model`: the entities and members for which some rule applies to the viewer. */
export function describeModel(model: Model, access: Access) {
  const entities = model.entities.filter(isServed).flatMap((entity) => {
    const actions = ACTIONS.filter((action) => unlessForbidden(() => access.rows(entity, action)));
    const members = [...entity.fields, ...entity.relations].filter(
      (member) => isInApi(member) && actions.some((action) => unlessForbidden(() => access.member(member, action))),
    );
    return actions.length > 0 ? [{ entity, members }] : [];
  });
  const used = new Set(entities.flatMap(({ members }) => members.map(typeName)));
  return {
    entities: entities.map(({ entity, members }) => ({ ...labelled(entity), fields: members.map(describeMember) })),
    enums: model.enums
      .filter(({ name }) => !access.restricted || used.has(name))
      .map(({ name, values }) => ({ name, values: values.map(labelled) })),
  };
}

/** A password is never shown, but it is part of the inputs, so a form needs it. */
function isInApi(member: Member): boolean {
  return isShown(member.kind === "field" ? { ...member, password: undefined } : member);
}

function labelled({ name, label }: Described) {
  return { name, label: label ?? name };
}

function describeMember(member: Member) {
  const format = member.kind === "field" ? member.format : undefined;
  return {
    ...labelled(member),
    type: typeName(member),
    list: member.list,
    required: "required" in member && member.required,
    maxLength: format?.length,
    precision: format?.precision,
    scale: format?.scale,
  };
}

function typeName(member: Member): string {
  return member.kind === "field" ? valueTypeName(member.type) : member.target.name;
}
