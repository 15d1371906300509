import {
  isInputObjectType,
  isInputType,
  isListType,
  isNonNullType,
  typeFromAST,
  valueFromAST,
  type GraphQLInputObjectType,
  type GraphQLInputType,
  type GraphQLSchema,
  type VariableDefinitionNode,
} from "graphql";
import { once } from "../common/once";

/** Throws for a value that graphql-js would refuse, and for any that is out of the ordinary. */
type Coerce = (value: unknown) => unknown;

const DECLINED = new Error("Left to graphql-js.");
const objectCoercers = new WeakMap<GraphQLInputObjectType, Coerce>();

/**
 * What `getVariableValues` gives for variables that are in order, or else undefined. graphql-js asks again for each
 * value what kind of type it has, which took a third of the time of a large write.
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
  if (isInputObjectType(type)) return once(objectCoercers, type, objectCoercer);
  return (value) => {
    if (value === null) return null;
    const parsed: unknown = value === undefined ? undefined : type.parseValue(value);
    return parsed === undefined ? decline() : parsed;
  };
}

function objectCoercer(type: GraphQLInputObjectType): Coerce {
  // On first use, since input types refer to each other.
  let fields: { name: string; coerce: Coerce; required: boolean; defaultValue: unknown }[] | undefined;
  return (value) => {
    if (value === null) return null;
    if (typeof value !== "object" || Array.isArray(value)) return decline();
    fields ??= Object.values(type.getFields()).map(({ name, type, defaultValue }) => {
      return { name, coerce: coercerOf(type), required: isNonNullType(type), defaultValue };
    });
    // `Object.create(null)` would make a hash table of each, which is larger and slower to read.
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
