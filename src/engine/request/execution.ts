// Runs an operation with graphql-js's `execute`. Every reliance on behaviour that graphql-js does not document is in
// this file, and test/engine/request/execution.once.test.ts fails if an upgrade changes one.

import {
  type DocumentNode,
  execute,
  type ExecutionResult,
  GraphQLError,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  GraphQLScalarType,
  type GraphQLSchema,
  isValueNode,
  Kind,
  type OperationDefinitionNode,
} from "graphql";
import { getOrCreate } from "../../core/common/util";

interface ExecutionArguments {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly node: OperationDefinitionNode;
  /** The variables, already coerced. */
  readonly variables: Readonly<Record<string, unknown>>;
}

const COERCED = new GraphQLScalarType({ name: "_Coerced" });
const COERCED_NODE = { kind: Kind.NAMED_TYPE, name: { kind: Kind.NAME, value: COERCED.name } } as const;

const schemaViews = new WeakMap<GraphQLSchema, GraphQLSchema>();

/**
 * `execute` has no option to skip the coercion of variables, which would reject lossless numbers and parse a large
 * input twice. So every variable is declared as a scalar that accepts any value. Only `getType` knows that scalar, so
 * introspection does not list it.
 */
export async function executeCoerced(
  { schema, document, node, variables }: ExecutionArguments,
  contextValue: object,
  rootValue?: unknown,
): Promise<ExecutionResult> {
  const variableDefinitions = node.variableDefinitions?.map((variable) => ({
    ...variable,
    type: COERCED_NODE,
    defaultValue: undefined,
  }));
  const fragments = document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  const operation: OperationDefinitionNode = { ...node, variableDefinitions };
  return execute({
    schema: getOrCreate(schemaViews, schema, withCoercedScalar),
    document: { ...document, definitions: [operation, ...fragments] },
    variableValues: variables,
    contextValue,
    rootValue,
  });
}

function withCoercedScalar(schema: GraphQLSchema): GraphQLSchema {
  const getType = (name: string) => (name === COERCED.name ? COERCED : schema.getType(name));
  return Object.create(schema, { getType: { value: getType } }) as GraphQLSchema;
}

/**
 * Calls `check` before the fields of each object of `type` are resolved. If it throws, they are not. It uses
 * `isTypeOf`, the only hook that runs once for each object, so abstract types need a `resolveType`.
 */
export function beforeEachObject(type: GraphQLObjectType, check: (context: unknown) => void): void {
  type.isTypeOf = (_value, context) => {
    check(context);
    return true;
  };
}

/**
 * Fails a field cheaply, and is removed from the response's errors afterwards. graphql-js passes on an error that has
 * a path, where it would wrap any other in a new one, with a stack trace and source locations.
 */
export const SILENT_ERROR = new GraphQLError("This error is left out of the response.", { path: [] });

/** An object that all resolvers of one execution share, and those of no other. The context may be reused or absent. */
export function executionOf(info: GraphQLResolveInfo): object {
  return info.variableValues;
}

/**
 * Whether graphql-js raised the error while it coerced an argument, as for a null variable in a non-null position.
 * Such an error has no code, and differs from the others of an execution in that it points at a value.
 */
export function isArgumentError(error: unknown): boolean {
  return error instanceof GraphQLError && (error.nodes?.some(isValueNode) ?? false);
}
