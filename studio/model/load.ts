import { request } from "../api/client";
import { isUuid } from "../values/kinds";
import { humanize } from "../values/words";
import { can, type Entity, type Field, fieldNamed, isRelation, type Model, OPERATIONS } from "./model";

const QUERY = `query { _model {
  enums { name values { name label } }
  entities {
    name label description primaryKey uniqueKeys actions base live softDelete
    operations { ${OPERATIONS.join(" ")} }
    tree { parent children position }
    fields {
      name label description type scalar list required requiredOnCreate defaultValue maxLength scale role actions
      filterable sortable groupBy
      relation { kind fields references inverse onDelete }
    }
  }
} }`;

interface EntityInfo extends Omit<Entity, "base" | "tree"> {
  readonly primaryKey?: readonly string[];
  readonly uniqueKeys: readonly (readonly string[])[];
  readonly base?: string;
  readonly tree?: { readonly parent: string; readonly children: string; readonly position?: string };
}

interface ModelInfo {
  readonly entities: readonly EntityInfo[];
  readonly enums: readonly { readonly name: string; readonly values: NonNullable<Field["values"]> }[];
}

type MutableEntity = { -readonly [Key in keyof Entity]: Entity[Key] };

export async function loadModel(signal: AbortSignal): Promise<Model> {
  const answer = await request<ModelInfo>({ query: QUERY, variables: {} }, { signal });
  const info = JSON.parse(JSON.stringify(answer), (_, value: unknown) => value ?? undefined) as ModelInfo;
  const pairs = info.entities.map((one): [EntityInfo, MutableEntity] => [
    one,
    { ...one, label: labelOf(one), base: undefined, tree: undefined, variants: [], hasPrimaryKey: !!one.primaryKey },
  ]);
  const entities = new Map(pairs.map(([{ name }, entity]) => [name, entity]));
  const enums = new Map(info.enums.map(({ name, values }) => [name, values.map((v) => ({ ...v, label: labelOf(v) }))]));

  for (const [{ fields, primaryKey, uniqueKeys, base }, entity] of pairs) {
    entity.all = fields.flatMap((field): Field[] => {
      const label = labelOf(field);
      if (!field.relation) return [{ ...field, label, values: enums.get(field.type) }];
      const target = entities.get(field.type);
      return target && can(target, "READ") ? [{ ...field, label, target }] : [];
    });
    // A key that can hold null does not name every row.
    const complete = uniqueKeys.find((key) => key.every((name) => fieldNamed(entity, name)?.required));
    entity.key = (primaryKey ?? complete ?? []).flatMap((name) => fieldNamed(entity, name) ?? []);
    entity.title = titleFields(entity, uniqueKeys.flat());
    const parent = entities.get(base ?? "");
    entity.base = parent;
    if (parent) parent.variants = [...parent.variants, entity];
  }
  for (const [{ tree }, entity] of pairs) {
    entity.fields = shownFields(entity).sort((a, b) => rank(entity, a) - rank(entity, b));
    entity.collections = entity.all.filter(isRelation).filter((field) => field.list && can(field, "READ"));
    const relations = entity.all.filter(isRelation).filter((field) => can(field, "READ"));
    const [parent, children] = [tree?.parent, tree?.children].map((name) => relations.find((r) => r.name === name));
    if (parent && children && entity.key.length > 0 && entity.operations.one) {
      entity.tree = { parent, children, position: fieldNamed(entity, tree?.position) };
    }
  }
  return { entities: [...entities.values()].sort((a, b) => a.label.localeCompare(b.label)) };
}

function labelOf({ name, label }: { name: string; label: string }): string {
  return label === name ? humanize(name) : label;
}

/** A link is edited through its relation, which needs the target's primary key. Otherwise its fields are edited. */
function shownFields(entity: Entity): Field[] {
  const toOne = entity.all.filter(isRelation).filter((field) => !field.list && can(field, "READ"));
  const linking = toOne.filter(({ target, actions }) => target.hasPrimaryKey && actions.length > 0);
  const inPlace = entity.all.flatMap((field): Field[] => {
    if (isRelation(field) || field.actions.length === 0) return [];
    const links = linking.filter(({ relation }) => relation.fields.includes(field.name));
    const isOnlyWay = links.every((link) => link.actions.length < field.actions.length);
    return isOnlyWay ? [field, ...links] : links;
  });
  const others = toOne.filter((field) => !linking.includes(field)).map((field) => ({ ...field, actions: READ_ONLY }));
  return [...new Set([...inPlace, ...linking, ...others])];
}

/** The title leads, after a key that people can quote. What the server stamps on a row comes last. */
function rank(entity: Entity, field: Field): number {
  const held = field.relation?.fields.map((name) => fieldNamed(entity, name)) ?? [field];
  if (held.length > 0 && held.every((one) => one?.role === "tenant")) return 3;
  if (held.length > 0 && held.every((one) => one && entity.key.includes(one))) return isUuid(field) ? 3 : 0;
  if (field.role === "sequence") return 0;
  if (entity.title.includes(field)) return 1;
  return ["createdAt", "updatedAt", "version", "position"].includes(field.role ?? "") ? 4 : 2;
}

const READ_ONLY = ["READ"] as const;
const TITLE_NAMES = [
  /^(name|title)$/i,
  /^(displayName|fullName|label|subject|headline)$/i,
  /(Name|Title)$/,
  /^(username|email|slug|code|sku|key)$/i,
];

function titleFields(entity: Entity, unique: readonly string[]): Field[] {
  const links = entity.all.flatMap(({ relation }) => relation?.fields ?? []);
  const texts = entity.all.filter(
    ({ scalar, list, role, name, actions }) =>
      (scalar === "String" || scalar === "EmailAddress") &&
      !list &&
      (role === undefined || role === "computed") &&
      !links.includes(name) &&
      actions.includes("READ"),
  );
  const person = ["firstName", "lastName"].flatMap((name) => texts.find((field) => field.name === name) ?? []);
  if (person.length === 2) return person;
  const best =
    TITLE_NAMES.map((pattern) => texts.find(({ name }) => pattern.test(name))).find(Boolean) ??
    texts.find(({ name }) => unique.includes(name)) ??
    texts.find((field) => field.required && !entity.key.includes(field));
  return best ? [best] : [];
}
