import { GraphQLScalarType, isInterfaceType, isObjectType, parse, type GraphQLFieldResolver } from "graphql";
import { atInput, badInput } from "../../core/common/errors";
import type { SchemaExtension } from "../../core/model/extension";
import type { Entity, Key } from "../../core/model/model";
import type { Project } from "../../tools/project/load";
import { SCALARS } from "../../core/scalars/index";
import { subgraphSdl } from "./subgraph-sdl";
import type { Context } from "../typeorm/context";

interface Keyed {
  readonly entity: Entity;
  readonly keys: readonly Key[];
}

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** What Apollo Federation 2 asks of a subgraph. References are read through `ctx.load`: batched, under the rules. */
export function subgraphExtension(project: Project): SchemaExtension {
  const keyed = keyedEntities(project);
  let sdl: string | undefined;
  const service: Resolver = () => {
    const fieldSets = [...keyed].map(([name, { keys }]) => [name, keys.map(fieldSet)] as const);
    return { sdl: (sdl ??= subgraphSdl(project.schema, new Map(fieldSets))) };
  };

  function reference(representation: unknown): { entity: Entity; key: Record<string, unknown> } {
    const given = Object(representation) as Record<string, unknown>;
    const found = typeof given.__typename === "string" ? keyed.get(given.__typename) : undefined;
    if (!found) throw badInput("A representation needs the __typename of one of this subgraph's entities.");
    const { entity, keys } = found;
    const key = keys.find(({ fields }) =>
      fields.every(({ name }) => given[name] !== undefined && given[name] !== null),
    );
    if (!key)
      throw badInput(`A representation of ${entity.name} needs a whole key: ${keys.map(fieldSet).join(", or ")}.`);
    const values = key.fields.map((field) => [field.name, project.forms.of(field).parse(given[field.name])] as const);
    return { entity, key: Object.fromEntries(values) };
  }

  // Each item fails alone, as the gateway expects.
  const entities: Resolver = (_, { representations }: { representations: unknown[] }, ctx) =>
    representations.map(async (representation, index) => {
      const { entity, key } = atInput(["representations", index], () => reference(representation));
      return (ctx as Context).load(project.classes.classOf(entity), key);
    });

  const members = [...keyed.keys()].filter((name) => isObjectType(project.schema.getType(name)));
  const fields = new Map([["_service", service]]);
  let document = "type _Service { sdl: String! } extend type Query { _service: _Service! @allow(public: true) }";
  if (members.length > 0) {
    fields.set("_entities", entities);
    document += ` scalar _Any union _Entity = ${members.join(" | ")}
      extend type Query { _entities(representations: [_Any!]!): [_Entity]! @allow(public: true) }`;
  }
  const any = new GraphQLScalarType({ ...SCALARS.JSON.graphql.toConfig(), name: "_Any", description: undefined });
  return {
    document: parse(document),
    resolvers: new Map([["Query", fields]]),
    typeResolvers: new Map(),
    implementations: members.length > 0 ? [any] : [],
  };
}

/** By name, the entities that have a key which clients can see. */
function keyedEntities({ model, schema }: Project): Map<string, Keyed> {
  const keyed = new Map<string, Keyed>();
  for (const entity of model.entities) {
    const type = entity.internal ? undefined : schema.getType(entity.name);
    const shown = isObjectType(type) || isInterfaceType(type) ? type.getFields() : {};
    const all = entity.primaryKey ? [entity.primaryKey, ...entity.uniqueKeys] : entity.uniqueKeys;
    const keys = all.filter(({ fields }) => fields.every(({ name }) => name in shown));
    if (keys.length > 0) keyed.set(entity.name, { entity, keys });
  }
  return keyed;
}

function fieldSet({ fields }: Key): string {
  return fields.map(({ name }) => name).join(" ");
}
