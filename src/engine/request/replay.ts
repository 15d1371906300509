// Replay makes the exported `app.schema` work under `graphql()` and under other servers. It is not an optimization.
//
// Their execution has no hook to begin and end a transaction, or to plan a whole operation. So the first resolver that
// they call runs the whole operation in the engine, and every resolver then returns its part of that result.

import {
  type DocumentNode,
  type ExecutionResult,
  getNullableType,
  type GraphQLError,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
  Kind,
  type OperationDefinitionNode,
  responsePathAsArray,
  type SelectionSetNode,
  visit,
} from "graphql";
import { SCALARS } from "../../core/scalars";
import { executionOf } from "./execution";

export type Replay = (source: unknown, context: unknown, info: GraphQLResolveInfo) => unknown;

type RunOperation = (
  document: DocumentNode,
  operation: OperationDefinitionNode,
  coercedVariables: Record<string, unknown>,
  context: unknown,
) => Promise<ExecutionResult>;

type Path = readonly (string | number)[];

const TYPE_KEY = "_espalierType";

/** An object of the engine's response, as the source of its fields' resolvers. */
export class ReplayedObject {
  constructor(
    readonly data: Readonly<Record<string, unknown>>,
    readonly errors: readonly GraphQLError[],
  ) {}

  get typeName(): string {
    return String(this.data[TYPE_KEY]);
  }
}

export function createReplay(runOperation: RunOperation): Replay {
  const results = new WeakMap<object, Promise<ExecutionResult>>();
  return (source, context, info) => {
    const path = responsePathAsArray(info.path);
    if (source instanceof ReplayedObject)
      return replayed(source.data[info.path.key], info.returnType, path, source.errors);

    let result = results.get(executionOf(info));
    if (!result) {
      const operation = withTypeNames(info.operation);
      const definitions = [operation, ...Object.values(info.fragments).map(withTypeNames)];
      result = runOperation({ kind: Kind.DOCUMENT, definitions }, operation, info.variableValues, context);
      results.set(executionOf(info), result);
    }
    return result.then(({ data, errors = [] }) =>
      data ? replayed(data[info.path.key], info.returnType, path, errors) : errors[0],
    );
  };
}

/** Selects `__typename` everywhere, so that the outer execution can resolve abstract types. */
function withTypeNames<Node extends DocumentNode["definitions"][number]>(node: Node): Node {
  const typeName = {
    kind: Kind.FIELD,
    alias: { kind: Kind.NAME, value: TYPE_KEY },
    name: { kind: Kind.NAME, value: "__typename" },
  } as const;
  return visit(node, {
    SelectionSet: (set): SelectionSetNode => ({ ...set, selections: [...set.selections, typeName] }),
  });
}

function replayed(value: unknown, wrapped: GraphQLOutputType, path: Path, errors: readonly GraphQLError[]): unknown {
  if (value === null || value === undefined) {
    return errors.find((error) => path.every((step, index) => error.path?.[index] === step)) ?? null;
  }
  const type = getNullableType(wrapped);
  if (isListType(type)) {
    return (value as unknown[]).map((item, index) => replayed(item, type.ofType, [...path, index], errors));
  }
  if (!isLeafType(type)) return new ReplayedObject(value as Record<string, unknown>, errors);
  // The outer execution serializes the value again. A built-in scalar accepts its wire value for that, while parsing it
  // could reject a stored value that is not valid input.
  return Object.hasOwn(SCALARS, type.name) ? value : type.parseValue(value);
}
