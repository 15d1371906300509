import {
  type DefinitionNode,
  type DocumentNode,
  extendSchema,
  type GraphQLError,
  type GraphQLNamedType,
  GraphQLObjectType,
  GraphQLSchema,
  isEnumType,
  isScalarType,
  isTypeDefinitionNode,
  Kind,
  validateSchema,
  visit,
} from "graphql";
import { validateSDL } from "graphql/validation/validate";
import { type Problem, ProblemsError } from "../common/problems";
import type { SchemaExtension } from "../model/extension";
import { SCALARS } from "../scalars";
import { locationOf } from "../sdl/parse";

const ROOTS = ["Query", "Mutation"];
const OUR_DIRECTIVES = ["allow", "resolver", "label"];

/** Adds the user's own types and fields to the generated schema. */
export function applyExtensions(generated: GraphQLSchema, extensions: readonly SchemaExtension[]): GraphQLSchema {
  const implemented = extensions
    .flatMap(({ implementations }) => implementations)
    .filter((type) => isScalarType(type) || isEnumType(type));
  const definitions = extensions
    .flatMap(({ document }) => document.definitions)
    .filter((node) => !(isTypeDefinitionNode(node) && implemented.some(({ name }) => name === node.name.value)))
    .map(extendingRoots);
  if (definitions.length === 0) return generated;

  const named = new Set<string>();
  const document = visit<DocumentNode>(
    { kind: Kind.DOCUMENT, definitions },
    {
      NamedType: (node) => void named.add(node.name.value),
      ObjectTypeExtension: (node) => void named.add(node.name.value),
      Directive: (node) => (OUR_DIRECTIVES.includes(node.name.value) ? null : undefined),
    },
  );
  const builtIn = Object.values(SCALARS).flatMap(({ name, graphql }) => (named.has(name) ? [graphql] : []));
  const base = withTypes(generated, [...builtIn, ...implemented], named.has("Mutation"));

  refuse(validateSDL(document, base));
  const schema = extendSchema(base, document, { assumeValidSDL: true });
  refuse(validateSchema(schema));
  return schema;
}

/** `type Query` adds to the generated one, as `extend type Query` does. */
function extendingRoots(node: DefinitionNode): DefinitionNode {
  if (node.kind !== Kind.OBJECT_TYPE_DEFINITION || !ROOTS.includes(node.name.value)) return node;
  return { ...node, kind: Kind.OBJECT_TYPE_EXTENSION };
}

function withTypes(schema: GraphQLSchema, types: GraphQLNamedType[], needsMutation: boolean): GraphQLSchema {
  const config = schema.toConfig();
  const missing = types.filter(({ name }) => !schema.getType(name));
  const mutation = config.mutation ?? (needsMutation ? new GraphQLObjectType({ name: "Mutation", fields: {} }) : null);
  if (missing.length === 0 && mutation === (config.mutation ?? null)) return schema;
  return new GraphQLSchema({ ...config, mutation, types: [...config.types, ...missing] });
}

function refuse(errors: readonly GraphQLError[]): void {
  if (errors.length === 0) return;
  throw new ProblemsError(
    errors.map(({ message, nodes }): Problem => ({
      location: nodes?.map(locationOf).findLast(Boolean),
      message,
      hint: "Correct this declaration. generated/api.graphql lists the types and fields that exist already.",
    })),
  );
}
