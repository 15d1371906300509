import {
  type DocumentNode,
  execute,
  type ExecutionResult,
  GraphQLScalarType,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
} from "graphql";
import type { Operation } from "./operation";
import type { Planned } from "../read/planned";
import { OPERATION } from "./resolvers";

// graphql-js coerces variables itself, which would fail on lossless numbers and parse a large input twice. So it gets
// a view of the operation in which every variable is of a scalar that takes a value as it is.

const COERCED = new GraphQLScalarType({ name: "_Coerced" });
const COERCED_NODE = { kind: Kind.NAMED_TYPE, name: { kind: Kind.NAME, value: COERCED.name } } as const;

const schemaViews = new WeakMap<GraphQLSchema, GraphQLSchema>();

/** Lets the schema's resolvers find the operation that `context` is the `ctx` of. */
export function bindContext(operation: Operation, context: object): object {
  return Object.defineProperty(context, OPERATION, { value: operation, configurable: true });
}

/** Lets graphql-js finish an operation, from what was read for its root, if anything. */
export async function executeOperation(
  operation: Operation,
  context: object,
  root?: Planned,
): Promise<ExecutionResult> {
  const result = await execute({
    schema: viewOf(operation.request.runtime.schema),
    document: withCoercedVariables(operation.document, operation.node),
    variableValues: operation.variables,
    contextValue: context,
    rootValue: root,
  });
  return operation.request.response.admitResult(result);
}

function viewOf(schema: GraphQLSchema): GraphQLSchema {
  const getType = (name: string) => (name === COERCED.name ? COERCED : schema.getType(name));
  const view = schemaViews.get(schema) ?? (Object.create(schema, { getType: { value: getType } }) as GraphQLSchema);
  schemaViews.set(schema, view);
  return view;
}

function withCoercedVariables(document: DocumentNode, operation: OperationDefinitionNode): DocumentNode {
  const variableDefinitions = operation.variableDefinitions?.map((variable) => ({
    ...variable,
    type: COERCED_NODE,
    defaultValue: undefined,
  }));
  const fragments = document.definitions.filter(({ kind }) => kind === Kind.FRAGMENT_DEFINITION);
  const viewed: OperationDefinitionNode = { ...operation, variableDefinitions };
  return { ...document, definitions: [viewed, ...fragments] };
}
