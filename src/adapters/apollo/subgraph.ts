import {
  GraphQLScalarType,
  isInterfaceType,
  isObjectType,
  Kind,
  parse,
  print,
  printSchema,
  visit,
  type ConstDirectiveNode,
  type GraphQLFieldResolver,
  type GraphQLSchema,
} from "graphql";
import { allKeys } from "../../core/api/members";
import { atInput, badInput } from "../../core/common/errors";
import type { SchemaExtension } from "../../core/model/extension";
import type { Entity, Key, Model } from "../../core/model/model";
import { SCALARS } from "../../core/scalars/index";
import type { ValueForms } from "../../core/values/form";
import type { DecoratedClasses } from "../type-graphql/classes";
import type { Context } from "../typeorm/context";

interface SubgraphSource {
  readonly model: Model;
  readonly schema: GraphQLSchema;
  readonly forms: ValueForms;
  readonly classes: DecoratedClasses;
}

interface KeyedEntity {
  readonly entity: Entity;
  readonly keys: readonly Key[];
}

type Resolver = GraphQLFieldResolver<unknown, unknown>;

/**
 * Adds the `_service` and `_entities` fields of an Apollo Federation 2 subgraph. References are read through
 * `ctx.load`, which batches them and applies the access rules.
 */
export function subgraphExtension(project: SubgraphSource): SchemaExtension {
  const keyed = keyedEntities(project);
  let sdl: string | undefined;
  const service: Resolver = () => {
    const fieldSets = [...keyed].map(([name, { keys }]) => [name, keys.map(fieldSet)] as const);
    return { sdl: (sdl ??= subgraphSdl(project.schema, new Map(fieldSets))) };
  };

  function parseRepresentation(representation: unknown): { entity: Entity; key: Record<string, unknown> } {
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

  // Each item has a separate promise, because the gateway expects one bad reference to leave the others intact.
  const entities: Resolver = (_, { representations }: { representations: unknown[] }, ctx) =>
    representations.map(async (representation, index) => {
      const { entity, key } = atInput(["representations", index], () => parseRepresentation(representation));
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

/** Finds the entities that have a key whose fields are all in the API, by entity name. */
function keyedEntities({ model, schema }: SubgraphSource): Map<string, KeyedEntity> {
  const keyed = new Map<string, KeyedEntity>();
  for (const entity of model.entities) {
    const type = entity.internal ? undefined : schema.getType(entity.name);
    const exposed = isObjectType(type) || isInterfaceType(type) ? type.getFields() : {};
    const keys = allKeys(entity).filter(({ fields }) => fields.every(({ name }) => name in exposed));
    if (keys.length > 0) keyed.set(entity.name, { entity, keys });
  }
  return keyed;
}

function fieldSet({ fields }: Key): string {
  return fields.map(({ name }) => name).join(" ");
}

const LINK = 'extend schema @link(url: "https://specs.apollo.dev/federation/v2.3", import: ["@key", "@shareable"])';

/** Prints the schema with federation directives, for a gateway. `keys` holds the field sets of each entity. */
function subgraphSdl(schema: GraphQLSchema, keys: ReadonlyMap<string, readonly string[]>): string {
  const keyDirectives = (name: string) => keys.get(name)?.map((fields) => directive("key", { fields }));
  const document = visit(parse(printSchema(schema)), {
    // Composition does not know @oneOf. The subgraph still refuses an input that breaks it.
    Directive: (node) => (node.name.value === "oneOf" ? null : undefined),
    InterfaceTypeDefinition: { leave: (node) => ({ ...node, directives: keyDirectives(node.name.value) }) },
    ObjectTypeDefinition: {
      leave(node) {
        const name = node.name.value;
        // `_model` describes only this subgraph, so it would mislead in a supergraph.
        if (name === "Query") return { ...node, fields: node.fields?.filter((field) => field.name.value !== "_model") };
        // A type without keys is shareable, because other subgraphs may define the same one, such as PageInfo.
        return name === "Mutation" || name === schema.getSubscriptionType()?.name
          ? node
          : { ...node, directives: keyDirectives(name) ?? [directive("shareable")] };
      },
    },
  });
  return `${LINK}\n\n${print(document)}\n`;
}

function directive(name: string, args: Readonly<Record<string, string>> = {}): ConstDirectiveNode {
  return {
    kind: Kind.DIRECTIVE,
    name: { kind: Kind.NAME, value: name },
    arguments: Object.entries(args).map(([argument, value]) => ({
      kind: Kind.ARGUMENT,
      name: { kind: Kind.NAME, value: argument },
      value: { kind: Kind.STRING, value },
    })),
  };
}
