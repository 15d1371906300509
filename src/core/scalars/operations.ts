import {
  coerceInputValue,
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

/** As `getVariableValues`, for variables from `parseJson`. Its errors quote no values, which may be secret. */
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
  const errors = definitions.flatMap((definition) => invalidValues(schema, definition, admitted));
  return errors.length > 0 ? { errors: errors.slice(0, MAX_ERRORS) } : getVariableValues(schema, definitions, admitted);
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

const ENOUGH = new Error("There are errors enough.");

/** graphql-js would print the whole value again for each error, however large. */
function invalidValues(
  schema: GraphQLSchema,
  definition: VariableDefinitionNode,
  variables: Readonly<Record<string, unknown>>,
): GraphQLError[] {
  const [name, type] = [definition.variable.name.value, typeFromAST(schema, definition.type)];
  if (!Object.hasOwn(variables, name) || variables[name] === null || !isInputType(type)) return [];
  const errors: GraphQLError[] = [];
  try {
    coerceInputValue(variables[name], type, (path, _, { message }) => {
      const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
      const text = `Variable "$${name}" got an invalid value${steps && ` at "${name}${steps}"`}; ${withoutValue(message)}`;
      const error = new GraphQLError(text, { nodes: definition, extensions: { code: "BAD_USER_INPUT" } });
      if (errors.push(error) === MAX_ERRORS) throw ENOUGH;
    });
  } catch (error) {
    if (error !== ENOUGH) throw error;
  }
  return errors;
}

/** What GraphQL's own scalars say of a value that they refuse, less the value. An enum may go on quoting a name. */
export function withoutValue(message: string): string {
  return message
    .replace(/\{ value: "([^"]*)", isLosslessNumber: true \}$/, "$1")
    .replace(
      /(?<=^Float cannot represent )non numeric value: -?\d.*/,
      "this number exactly. Round it, or use a Decimal.",
    )
    .replace(/(?<=^Int cannot represent )non-integer(?= value: -?\d+$)/, "non 32-bit signed integer")
    .replace(/^((?:Int|Float|String|Boolean|ID) cannot represent [^:]*): .*/s, "$1.")
    .replace(/^(Enum "\w+" cannot represent [^:]*): [[{].*/s, "$1.");
}
