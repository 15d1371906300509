// Checks an operation's variables and Float literals. A schema cannot replace graphql-js's Float and Int, which round
// literals, do not know lossless numbers, and quote the values that they refuse.

import {
  coerceInputValue,
  getNamedType,
  getNullableType,
  getVariableValues,
  GraphQLBoolean,
  GraphQLError,
  GraphQLFloat,
  GraphQLID,
  GraphQLInt,
  GraphQLString,
  isEnumType,
  isInputObjectType,
  isInputType,
  isListType,
  isNonNullType,
  typeFromAST,
  valueFromAST,
  type ASTVisitor,
  type FloatValueNode,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLSchema,
  type IntValueNode,
  type ValidationContext,
  type VariableDefinitionNode,
} from "graphql";
import { messageOf } from "../common/errors";
import { isLosslessNumber } from "../common/json";
import { getOrCreate } from "../common/util";
import { exactFloat } from "./float";

/** A validation rule that refuses a Float literal which a double would round. */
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

/** Replaces `getVariableValues`, for variables from `parseJson`. Its errors quote no values, which may be secret. */
export function coerceVariables(
  schema: GraphQLSchema,
  definitions: readonly VariableDefinitionNode[],
  variables: Readonly<Record<string, unknown>>,
): ReturnType<typeof getVariableValues> {
  const coerced = quickVariables(schema, definitions, variables);
  if (coerced) return { coerced };

  const converted = { ...variables };
  for (const { variable, type: node } of definitions) {
    const [name, type] = [variable.name.value, typeFromAST(schema, node)];
    if (Object.hasOwn(converted, name) && isInputType(type)) converted[name] = convertFloats(converted[name], type);
  }
  const errors = definitions.flatMap((definition) => invalidValues(schema, definition, converted));
  return errors.length > 0
    ? { errors: errors.slice(0, MAX_ERRORS) }
    : getVariableValues(schema, definitions, converted);
}

/** Turns a lossless number into a double wherever a Float is expected and can hold it, as with 1e300. */
function convertFloats(value: unknown, wrapped: GraphQLInputType): unknown {
  const type = getNullableType(wrapped);
  if (typeof value !== "object" || value === null) return value;
  if (isListType(type)) {
    return Array.isArray(value) ? value.map((it) => convertFloats(it, type.ofType)) : convertFloats(value, type.ofType);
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
    Object.entries(value).map(([key, item]) => [key, fields[key] ? convertFloats(item, fields[key].type) : item]),
  );
}

const TOO_MANY_ERRORS = new Error("Too many errors.");

/** Gives a variable's errors. Those of `getVariableValues` would each print the whole value, however large. */
function invalidValues(
  schema: GraphQLSchema,
  definition: VariableDefinitionNode,
  variables: Readonly<Record<string, unknown>>,
): GraphQLError[] {
  const [name, type] = [definition.variable.name.value, typeFromAST(schema, definition.type)];
  if (!Object.hasOwn(variables, name) || variables[name] === null || !isInputType(type)) return [];
  const errors: GraphQLError[] = [];
  try {
    coerceInputValue(variables[name], type, (path, value, { message }) => {
      const reason =
        (value === null || value === undefined ? undefined : whyRefused(typeAt(type, path), value)) ?? message;
      const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("");
      const text = `Variable "$${name}" got an invalid value${steps && ` at "${name}${steps}"`}; ${reason}`;
      const error = new GraphQLError(text, { nodes: definition, extensions: { code: "BAD_USER_INPUT" } });
      if (errors.push(error) === MAX_ERRORS) throw TOO_MANY_ERRORS;
    });
  } catch (error) {
    if (error !== TOO_MANY_ERRORS) throw error;
  }
  return errors;
}

function typeAt(root: GraphQLInputType, path: readonly (string | number)[]): GraphQLInputType | undefined {
  return path.reduce<GraphQLInputType | undefined>((wrapped, step) => {
    if (typeof step === "number") return wrapped;
    const type = getNamedType(wrapped);
    return isInputObjectType(type) ? type.getFields()[step]?.type : undefined;
  }, root);
}

/** Says why one of graphql-js's own leaf types refused a value, since its own message would quote the value. */
function whyRefused(wrapped: GraphQLInputType | undefined, value: unknown): string | undefined {
  const type = getNamedType(wrapped);
  switch (type) {
    case GraphQLInt: {
      const isWhole = isLosslessNumber(value) ? /^-?\d+$/.test(value.toString()) : Number.isInteger(value);
      return `Int cannot represent ${isWhole ? "non 32-bit signed integer" : "non-integer"} value.`;
    }
    case GraphQLFloat:
      return isLosslessNumber(value)
        ? "Float cannot represent this number exactly. Round it, or use a Decimal."
        : "Float cannot represent non numeric value.";
    case GraphQLString:
      return "String cannot represent a non string value.";
    case GraphQLBoolean:
      return "Boolean cannot represent a non boolean value.";
    case GraphQLID:
      return "ID cannot represent value.";
    default:
      // A misspelt enum value may be quoted, but an object or a list may hold secrets.
      return isEnumType(type) && typeof value === "object"
        ? `Enum "${type.name}" cannot represent non-string value.`
        : undefined;
  }
}

/** Throws for a value that graphql-js would refuse, and for an unusual one that is better left to it. */
type Coerce = (value: unknown) => unknown;

const DECLINED = new Error("Left to graphql-js.");
const objectCoercers = new WeakMap<GraphQLInputObjectType, Coerce>();

/**
 * A fast path that gives what `getVariableValues` gives for valid variables, and undefined for any others. graphql-js
 * inspects the type again for each value, which is a third of the time of a large write.
 */
export function quickVariables(
  schema: GraphQLSchema,
  definitions: readonly VariableDefinitionNode[],
  variables: Readonly<Record<string, unknown>>,
): Record<string, unknown> | undefined {
  const coerced = Object.create(null) as Record<string, unknown>;
  try {
    for (const { variable, type: node, defaultValue } of definitions) {
      const [name, type] = [variable.name.value, typeFromAST(schema, node)];
      if (!isInputType(type)) return undefined;
      if (Object.hasOwn(variables, name)) coerced[name] = coercerOf(type)(variables[name]);
      else if (defaultValue) coerced[name] = valueFromAST(defaultValue, type);
      else if (isNonNullType(type)) return undefined;
    }
    return coerced;
  } catch {
    return undefined;
  }
}

function decline(): never {
  throw DECLINED;
}

function coercerOf(type: GraphQLInputType): Coerce {
  if (isNonNullType(type)) {
    const coerce = coercerOf(type.ofType);
    return (value) => (value === null ? decline() : coerce(value));
  }
  if (isListType(type)) {
    const item = coercerOf(type.ofType);
    return (value) =>
      value === null ? null : Array.isArray(value) ? Array.from(value, (one) => item(one)) : decline();
  }
  if (isInputObjectType(type)) return getOrCreate(objectCoercers, type, objectCoercer);
  return (value) => {
    if (value === null) return null;
    const parsed: unknown = value === undefined ? undefined : type.parseValue(value);
    return parsed === undefined ? decline() : parsed;
  };
}

function objectCoercer(type: GraphQLInputObjectType): Coerce {
  // The fields are listed on first use, since input types refer to each other.
  let fields: { name: string; coerce: Coerce; required: boolean; defaultValue: unknown }[] | undefined;
  return (value) => {
    if (value === null) return null;
    if (typeof value !== "object" || Array.isArray(value)) return decline();
    fields ??= Object.values(type.getFields()).map(({ name, type, defaultValue }) => {
      return { name, coerce: coercerOf(type), required: isNonNullType(type), defaultValue };
    });
    // `Object.create(null)` would make each object a hash table, which is larger and slower to read.
    const coerced = Object.setPrototypeOf({}, null) as Record<string, unknown>;
    const names = Object.keys(value);
    let taken = 0;
    for (const { name, coerce, required, defaultValue } of fields) {
      if (taken < names.length && names.includes(name)) {
        coerced[name] = coerce((value as Record<string, unknown>)[name]);
        taken++;
      } else if (defaultValue !== undefined) coerced[name] = defaultValue;
      else if (required) decline();
    }
    const breaksOneOf = type.isOneOf && (taken !== 1 || Object.values(coerced)[0] === null);
    return taken < names.length || breaksOneOf ? decline() : coerced;
  };
}
