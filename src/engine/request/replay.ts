import {
  type ExecutionResult,
  getNullableType,
  type GraphQLError,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isLeafType,
  isListType,
  Kind,
  type DocumentNode,
  type OperationDefinitionNode,
  responsePathAsArray,
  type SelectionSetNode,
  visit,
} from "graphql";
import { SCALARS } from "../../core/scalars";

// `app.schema` also serves graphql-js and other servers, whose execution has no place to begin and end a transaction.
// So its first resolver runs the whole operation in the engine, and all resolvers then hand out that result.

export type Replay = (source: unknown, context: unknown, info: GraphQLResolveInfo) => unknown;

export type RunWhole = (
  document: DocumentNode,
  operation: OperationDefinitionNode,
  coercedVariables: Record<string, unknown>,
  context: unknown,
) => Promise<ExecutionResult>;

type Path = readonly (string | number)[];

const TYPE_KEY = "_espalierType";

/** An object of a finished response. */
export class Replayed {
  constructor(
    readonly data: Readonly<Record<string, unknown>>,
    readonly errors: readonly GraphQLError[],
  ) {}

  get typeName(): string {
    return String(this.data[TYPE_KEY]);
  }
}

export function createReplay(runWhole: RunWhole): Replay {
  // Each execution has its own object of variables.
  const results = new WeakMap<object, Promise<ExecutionResult>>();
  return (source, context, info) => {
    const path = responsePathAsArray(info.path);
    if (source instanceof Replayed) return replayed(source.data[info.path.key], info.returnType, path, source.errors);

    let result = results.get(info.variableValues);
    if (!result) {
      const operation = withTypeNames(info.operation);
      const definitions = [operation, ...Object.values(info.fragments).map(withTypeNames)];
      result = runWhole({ kind: Kind.DOCUMENT, definitions }, operation, info.variableValues, context);
      results.set(info.variableValues, result);
    }
    return result.then(({ data, errors = [] }) =>
      data ? replayed(data[info.path.key], info.returnType, path, errors) : errors[0],
    );
  };
}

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
  if (!isLeafType(type)) return new Replayed(value as Record<string, unknown>, errors);
  // A built-in scalar serializes its wire value too, and may refuse as input what was stored.
  return Object.hasOwn(SCALARS, type.name) ? value : type.parseValue(value);
}
