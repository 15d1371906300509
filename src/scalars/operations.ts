import {
  getNamedType,
  getNullableType,
  getVariableValues,
  GraphQLError,
  GraphQLFloat,
  isInputObjectType,
  isInputType,
  isListType,
  typeFromAST,
  type ASTVisitor,
  type FloatValueNode,
  type GraphQLInputType,
  type GraphQLSchema,
  type IntValueNode,
  type ValidationContext,
  type VariableDefinitionNode,
} from "graphql";
import { messageOf } from "../common/errors";
import { isLosslessNumber } from "../common/json";
import { exactFloat } from "./float";
import { quickVariables } from "./quick-variables";

// A schema cannot replace GraphQL's own Float and Int, which round literals and know no lossless numbers.

/** A validation rule: no Float literal is rounded. */
export function exactFloatsRule(context: ValidationContext): ASTVisitor {
  const check = (node: IntValueNode | FloatValueNode): void => {
    if (getNamedType(context.getInputType()) !== GraphQLFloat) return;
    try {
      exactFloat(node.value);
    } catch (error) {
      context.reportError(new GraphQLError(messageOf(error), { nodes: node, extensions: { code: "BAD_USER_INPUT" } }));
    }
  };
  return { IntValue: check, FloatValue: check };
}

const MAX_ERRORS = 20;

/** As `getVariableValues`, for variables from `parseJson`. Its errors quote no objects, which may hold passwords. */
export function coerceVariables(
  schema: GraphQLSchema,
  definitions: readonly VariableDefinitionNode[],
  variables: Readonly<Record<string, unknown>>,
): ReturnType<typeof getVariableValues> {
  const coerced = quickVariables(schema, definitions, variables);
  if (coerced) return { coerced };

  const admitted = { ...variables };
  for (const { variable, type: node } of definitions) {
    const [name, type] = [variable.name.value, typeFromAST(schema, node)];
    if (Object.hasOwn(admitted, name) && isInputType(type)) admitted[name] = admitNumbers(admitted[name], type);
  }
  const result = getVariableValues(schema, definitions, admitted, { maxErrors: MAX_ERRORS });
  return result.errors ? { errors: result.errors.map(reword) } : result;
}

/** Gives a Float the lossless numbers that it can hold after all, such as 1e300. */
function admitNumbers(value: unknown, wrapped: GraphQLInputType): unknown {
  const type = getNullableType(wrapped);
  if (typeof value !== "object" || value === null) return value;
  if (isListType(type)) {
    return Array.isArray(value) ? value.map((it) => admitNumbers(it, type.ofType)) : admitNumbers(value, type.ofType);
  }
  if (isLosslessNumber(value)) {
    try {
      return type === GraphQLFloat ? exactFloat(value.toString()) : value;
    } catch {
      return value;
    }
  }
  if (!isInputObjectType(type) || Array.isArray(value)) return value;
  const fields = type.getFields();
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, fields[key] ? admitNumbers(item, fields[key].type) : item]),
  );
}

const LOSSLESS = /\{ value: "([^"]*)", isLosslessNumber: true \}/g;

function reword({ message, nodes, originalError, extensions }: GraphQLError): GraphQLError {
  const cause = originalError ? `; ${originalError.message}` : "";
  const head = message.endsWith(cause) ? message.slice(0, message.length - cause.length) : message;
  const reworded = head
    .replace(LOSSLESS, "$1")
    .replace(/ got invalid value [[{].*[\]}](?=( at "[^"]*")?$)/s, " got an invalid value");
  const explained = cause
    .replace(LOSSLESS, "$1")
    .replace(/(?<=Float cannot represent )non numeric value: (-?\d.*)/, "$1 exactly. Round it, or use a Decimal.")
    .replace(/(?<=Int cannot represent )non-integer(?= value: -?\d+$)/, "non 32-bit signed integer");
  return new GraphQLError(reworded + explained, { nodes, extensions: { ...extensions, code: "BAD_USER_INPUT" } });
}
