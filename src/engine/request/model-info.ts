import type { GraphQLSchema } from "graphql";
import { groupFields } from "../../core/api/aggregates";
import { filterableFields, isServed, isShown, lookupKeys } from "../../core/api/members";
import { isClientField, isClientRelation, isOpenToClients, needsValue } from "../../core/api/writable";
import { stringifyJson } from "../../core/common/json";
import { valueTypeName } from "../../core/model/fields";
import type { Action, Described, Entity, Field, Key, Member, Model, Relation } from "../../core/model/model";
import type { Access } from "../plan/access";
import { ALWAYS } from "../plan/condition";
import { unlessForbidden } from "../plan/expressions";
import { type RootOperation, rootOperations } from "./model-operations";
import { sameLink } from "../write/entity-info";

const ACTIONS: readonly Action[] = ["READ", "CREATE", "UPDATE", "DELETE"];

/** The value of `_model`: the entities and members for which some rule applies to the viewer. */
export function describeModel(model: Model, schema: GraphQLSchema, access: Access) {
  const visible = new Map<Entity, Member[]>();
  for (const entity of model.entities.filter(isServed)) {
    const actions = ACTIONS.filter((action) => unlessForbidden(() => access.rows(entity, action)));
    const members = [...entity.fields, ...entity.relations].filter(
      (member) => isInApi(member) && actions.some((action) => unlessForbidden(() => access.member(member, action))),
    );
    if (actions.length > 0) visible.set(entity, members);
  }
  const members = new Set([...visible.values()].flat());
  const used = new Set([...members].map(typeName));
  const operations = rootOperations(schema);
  return {
    entities: [...visible].map(([entity, own]) =>
      describeEntity(entity, own, operations.get(entity), { access, members }),
    ),
    enums: model.enums
      .filter(({ name }) => !access.restricted || used.has(name))
      .map(({ name, values }) => ({ name, values: values.map(labelled) })),
  };
}

/** A description names no member outside `members`. */
interface Scope {
  readonly access: Access;
  readonly members: ReadonlySet<Member>;
}

function describeEntity(entity: Entity, members: Member[], operations: RootOperation[] = [], scope: Scope) {
  const { access } = scope;
  const { primaryKey, inheritance, tree } = entity;
  const allowed = [...ACTIONS, "HISTORY" as const].filter((action) =>
    unlessForbidden(() => access.rows(entity, action)),
  );
  const actions = allowed.filter((action) => {
    if (action === "HISTORY") return entity.audited;
    return action === "READ" || isOpenToClients(entity, action);
  });
  const isAlwaysReadable = (field: Field) => unlessForbidden(() => access.member(field, "READ")) === ALWAYS;
  const keys = lookupKeys(entity).filter(({ fields }) => fields.filter(isShown).every((one) => scope.members.has(one)));
  const keyNames = ({ fields }: Key) => fields.filter(isShown).map(({ name }) => name);
  const usable = operations
    .filter(({ needs }) => needs.every((action) => allowed.includes(action)))
    .filter(({ kind }) => kind !== "connection" || primaryKey?.fields.every(isAlwaysReadable))
    .filter(({ kind }) => kind !== "search" || entity.search?.fields.every((one) => mayRead(access, one)));
  const filterable = new Set(filterableFields(entity));
  const groups = new Map([...groupFields(entity)].map(([name, field]) => [field as Member, name]));

  return {
    ...labelled(entity),
    description: entity.description,
    fields: members.map((member) => {
      const permitted = memberActions(member, actions, access);
      const readable = permitted.includes("READ");
      return {
        ...describeMember(member, permitted, scope),
        filterable: readable && (member.kind !== "field" || filterable.has(member)),
        sortable: readable && groups.has(member),
        groupBy: readable ? groups.get(member) : undefined,
      };
    }),
    primaryKey: primaryKey && keys.includes(primaryKey) ? keyNames(primaryKey) : undefined,
    uniqueKeys: keys.filter((key) => key !== primaryKey).map(keyNames),
    actions,
    operations: Object.fromEntries(usable.map(({ kind, name }) => [kind, name])),
    base: inheritance?.kind === "variant" ? inheritance.base.name : undefined,
    tree:
      tree && scope.members.has(tree.parent) && scope.members.has(tree.children)
        ? { parent: tree.parent.name, children: tree.children.name, position: nameIn(scope, tree.position) }
        : undefined,
    live: entity.live !== undefined,
    softDelete: entity.restorable === true,
  };
}

function mayRead(access: Access, member: Member): boolean {
  return unlessForbidden(() => access.member(member, "READ")) !== undefined;
}

function memberActions(member: Member, ofEntity: readonly Action[], access: Access): Action[] {
  const isWritable = member.kind === "field" ? isClientField(member) : isClientRelation(member);
  const held = member.kind === "field" ? [member] : member.kind === "owner" ? member.fields : [];
  const isKey = held.length > 0 && held.every((field) => member.entity.primaryKey?.fields.includes(field));
  const possible: Partial<Record<Action, boolean>> = {
    READ: isShown(member),
    CREATE: isWritable,
    UPDATE: isWritable && !isKey,
  };
  // Only the operator, or a rule on the field itself, can give a value that otherwise comes from the token.
  const isClaimed = held.some((field) => field.default?.kind === "claim" && field.allow.length === 0);
  return ofEntity
    .filter((action) => possible[action] && unlessForbidden(() => access.member(member, action)))
    .filter((action) => action === "READ" || !(access.restricted && isClaimed && held.length === 1));
}

function describeMember(member: Member, actions: readonly Action[], scope: Scope) {
  const field = member.kind === "field" ? member : undefined;
  const initial = field?.default?.kind === "value" && actions.includes("CREATE") ? field.default.value : undefined;
  return {
    ...labelled(member),
    description: member.description,
    type: typeName(member),
    list: member.list,
    required: "required" in member && member.required,
    maxLength: field?.format.length,
    precision: field?.format.precision,
    scale: field?.format.scale,
    scalar: field?.type.kind === "scalar" ? field.type.base : undefined,
    role: field && roleOfField(field),
    actions,
    requiredOnCreate: field ? needsValue(field) : member.kind === "owner" && member.fields.some(needsValue),
    defaultValue: initial === undefined || typeof initial === "string" ? initial : stringifyJson(initial),
    relation: member.kind === "field" ? undefined : describeRelation(member, scope),
  };
}

function roleOfField(field: Field): string | undefined {
  const { entity, source } = field;
  if (field.password) return "password";
  if (field === entity.softDelete) return "softDelete";
  if (field === entity.inheritance?.discriminator) return "discriminator";
  if (field === entity.tenant) return "tenant";
  if (field === entity.position?.field || field === entity.tree?.position) return "position";
  if (entity.sequences.some((sequence) => sequence.field === field)) return "sequence";
  if (source.kind === "resolver") return "resolver";
  if (source.kind === "computed" || (source.kind === "column" && source.generated)) return "computed";
  return field.role;
}

function describeRelation(relation: Relation, scope: Scope) {
  const names = (fields: readonly Field[]) => fields.flatMap((field) => nameIn(scope, field) ?? []);
  const owner = relation.kind === "owner" ? relation : undefined;
  return {
    kind: relation.kind,
    fields: names(owner?.fields ?? []),
    references: names(owner?.references ?? []),
    inverse: nameIn(
      scope,
      relation.target.relations.find((other) => areOpposite(relation, other) || areOpposite(other, relation)),
    ),
    onDelete: owner?.constraint === undefined ? undefined : owner.onDelete,
  };
}

/** Names are compared, because a variant has its own copies of its base's relations. */
function areOpposite(one: Relation, other: Relation): boolean {
  if (one.kind === "inverse") return other.kind === "owner" && sameLink(one.owner, other);
  return one.kind === "junction" && other.kind === "junction" && one.near === other.far;
}

function nameIn({ members }: Scope, member: Member | undefined): string | undefined {
  return member && members.has(member) ? member.name : undefined;
}

/** A password is never shown, but it is part of the inputs, so a form needs it. */
function isInApi(member: Member): boolean {
  return isShown(member.kind === "field" ? { ...member, password: undefined } : member);
}

function labelled({ name, label }: Described) {
  return { name, label: label ?? name };
}

function typeName(member: Member): string {
  return member.kind === "field" ? valueTypeName(member.type) : member.target.name;
}
