import {
  getNamedType,
  GraphQLInterfaceType,
  GraphQLObjectType,
  isAbstractType,
  isInputObjectType,
  isInterfaceType,
  isLeafType,
  isObjectType,
  isUnionType,
  Kind,
  type DefinitionNode,
  type DocumentNode,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLNamedType,
  type GraphQLSchema,
  type GraphQLTypeResolver,
} from "graphql";
import { ProblemsError, type Problem } from "../../../core/common/problems";
import type { SchemaExtension } from "../../../core/model/extension";
import type { Entity, Model } from "../../../core/model/model";
import { SCALAR_NAMES } from "../../../core/scalars/names";
import type { Reading } from "../read/property";
import { definitionOf, extensionOf, fieldsDeclaredIn } from "./nodes";
import { noteOf } from "./schema";
import type { DecoratedClasses } from "../classes";

export interface GraftSource extends Pick<Reading, "catalog" | "locate"> {
  readonly model: Model;
  readonly classes: DecoratedClasses;
  /** The exports of generated/entities.ts. */
  readonly generated: ReadonlySet<unknown>;
  /** What the SDL declares beside the model. A TypeGraphQL resolver may answer that too. */
  readonly declared: DocumentNode;
}

type AnyField = GraphQLField<unknown, unknown>;

/** What TypeGraphQL's own schema has beyond the model, as definitions and their resolvers. */
export function extractExtension(
  schema: GraphQLSchema,
  entities: readonly Entity[],
  source: GraftSource,
): SchemaExtension {
  const { model } = source;
  const definitions: DefinitionNode[] = [];
  const resolvers = new Map<string, Map<string, GraphQLFieldResolver<unknown, unknown>>>();
  const typeResolvers = new Map<string, GraphQLTypeResolver<unknown, unknown>>();
  const implementations: GraphQLNamedType[] = [];
  const problems: Problem[] = [];
  const declared = fieldsDeclaredIn(source.declared);
  // Types of the model are matched by name. Any other is handed over once something handed over uses it.
  const ours = new Set<string>([
    ...SCALAR_NAMES,
    ...[...model.entities, ...model.interfaces, ...model.enums, ...model.scalars].map(({ name }) => name),
  ]);
  const needed = new Set<GraphQLNamedType>();
  const need = (type: GraphQLNamedType): void => {
    if (!ours.has(type.name)) needed.add(type);
  };
  const needTypesOf = ({ type, args }: AnyField): void =>
    [type, ...args.map((arg) => arg.type)].map((used) => getNamedType(used)).forEach(need);
  const answer = (type: string, fields: readonly AnyField[]): void => {
    if (fields.length > 0)
      resolvers.set(type, new Map(fields.flatMap(({ name, resolve }) => (resolve ? [[name, resolve] as const] : []))));
  };

  const extend = (type: unknown, members: readonly { name: string }[]): void => {
    if (!(type instanceof GraphQLObjectType || type instanceof GraphQLInterfaceType)) return;
    const known = new Set([...members.map(({ name }) => name), ...(declared.get(type.name) ?? [])]);
    const fields = Object.values<AnyField>(type.getFields()).filter((field) => noteOf(field));
    const added = fields.filter(({ name }) => !known.has(name));
    const replaced = fields.filter((field) => known.has(field.name) && noteOf(field)?.coded);
    for (const note of replaced.flatMap((field) => noteOf(field) ?? [])) {
      if (source.catalog.typeOf(note.target) || !note.directives.some(({ name }) => name === "allow")) continue;
      const message = `${note.property} answers a field that is declared elsewhere, so it cannot add a rule to it.`;
      problems.push({
        location: source.locate(note.target, note.property),
        message,
        hint: `Put @allow where ${type.name} declares the field.`,
      });
    }
    if (added.length > 0) definitions.push(extensionOf(type, added));
    added.forEach(needTypesOf);
    answer(type.name, [...added, ...replaced]);
  };
  extend(schema.getQueryType(), []);
  extend(schema.getMutationType(), []);
  for (const entity of entities) extend(schema.getType(entity.name), [...entity.fields, ...entity.relations]);
  for (const { name, members } of model.interfaces)
    extend(
      schema.getType(name),
      members.map((member) => ({ name: member })),
    );
  if (problems.length > 0) throw new ProblemsError(problems);

  // The set grows while it is walked.
  for (const type of needed) {
    definitions.push(definitionOf(type));
    if (isLeafType(type)) implementations.push(type);
    if (isInputObjectType(type)) for (const field of Object.values(type.getFields())) need(getNamedType(field.type));
    if (isAbstractType(type)) schema.getPossibleTypes(type).forEach(need);
    if ((isUnionType(type) || isInterfaceType(type)) && type.resolveType)
      typeResolvers.set(type.name, type.resolveType);
    if (isObjectType(type) || isInterfaceType(type)) {
      type.getInterfaces().forEach(need);
      Object.values<AnyField>(type.getFields()).forEach(needTypesOf);
    }
    if (isObjectType(type)) answer(type.name, Object.values<AnyField>(type.getFields()));
  }
  return { document: { kind: Kind.DOCUMENT, definitions }, resolvers, typeResolvers, implementations };
}
