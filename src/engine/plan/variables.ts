import {
  type ASTNode,
  getNamedType,
  getNullableType,
  type GraphQLInputType,
  type GraphQLSchema,
  isEnumType,
  isInputObjectType,
  isListType,
  isScalarType,
  Kind,
  type OperationDefinitionNode,
  OperationTypeNode,
  type FragmentDefinitionNode,
  typeFromAST,
  TypeInfo,
  visit,
  visitWithTypeInfo,
} from "graphql";
import { stringifyJson } from "../../core/common/json";
import { Slot } from "./inputs";
import { LEFT_OUT } from "./left-out";

/** A variable that reads depend on. */
export interface ReadVariable {
  readonly name: string;
  readonly type: GraphQLInputType;
  /** It is used inside a scalar's literal, such as a JSON object, where no slot can stand. */
  readonly embedded: boolean;
}

/** Leaves out what only a mutation's own arguments use, which may be 100,000 rows. */
export function readVariables(
  schema: GraphQLSchema,
  operation: OperationDefinitionNode,
  fragments: readonly FragmentDefinitionNode[],
): ReadVariable[] {
  if (!operation.variableDefinitions?.length) return [];
  const typeInfo = new TypeInfo(schema);
  const embedded = new Map<string, boolean>();
  let scalarDepth = 0;
  const isScalarLiteral = (node: ASTNode) =>
    scalarDepth > 0 || (node.kind === Kind.OBJECT && isScalarType(getNamedType(typeInfo.getInputType())));
  const literal = {
    enter: (node: ASTNode) => void (scalarDepth += Number(isScalarLiteral(node) || isJsonList(node, typeInfo))),
    leave: () => void (scalarDepth = Math.max(0, scalarDepth - 1)),
  };
  const visitor = visitWithTypeInfo(typeInfo, {
    VariableDefinition: () => false,
    Argument: () => {
      const written = operation.operation === OperationTypeNode.MUTATION && !typeInfo.getDirective();
      return written && typeInfo.getParentType() === schema.getMutationType() ? false : undefined;
    },
    ObjectValue: literal,
    ListValue: literal,
    Variable: ({ name }) => void embedded.set(name.value, scalarDepth > 0 || embedded.get(name.value) === true),
  });
  for (const definition of [operation, ...fragments]) visit(definition, visitor);

  return operation.variableDefinitions.flatMap(({ variable: { name }, type }) => {
    const isEmbedded = embedded.get(name.value);
    if (isEmbedded === undefined) return [];
    return [{ name: name.value, type: typeFromAST(schema, type) as GraphQLInputType, embedded: isEmbedded }];
  });
}

/** A list literal in the place of one scalar. */
function isJsonList(node: ASTNode, typeInfo: TypeInfo): boolean {
  return node.kind === Kind.LIST && isScalarType(getNullableType(typeInfo.getParentInputType()));
}

interface ShapedVariables {
  /** Equal for requests whose variables differ only in what slots stand for. */
  readonly shape: string;
  /** With slots in place of scalars. */
  readonly variables: Record<string, unknown>;
}

/** Appends the values that the slots stand for to `bindings`. */
export function shapeVariables(
  definitions: readonly ReadVariable[],
  values: Readonly<Record<string, unknown>>,
  bindings: unknown[],
): ShapedVariables {
  let shape = "";
  const fixed = (value: unknown) => {
    shape += `${stringifyJson(value)},`;
    return value;
  };
  const slotted = (value: unknown, given: GraphQLInputType): unknown => {
    const type = getNullableType(given);
    const named = getNamedType(type);
    if (value === null || typeof value === "boolean" || isEnumType(named)) return fixed(value);
    if (!isInputObjectType(named)) {
      shape += "?";
      return new Slot(bindings.push(value) - 1);
    }
    shape += "(";
    const result = isListType(type)
      ? (value as unknown[]).map((item) => slotted(item, type.ofType))
      : Object.fromEntries(
          Object.entries(value as object).map(([key, item]) => {
            shape += `${key}:`;
            return [key, slotted(item, named.getFields()[key]?.type ?? named)];
          }),
        );
    shape += ")";
    return result;
  };

  const variables: Record<string, unknown> = Object.create(null) as Record<string, unknown>;
  for (const { name, type, embedded } of definitions) {
    if (Object.hasOwn(values, name)) variables[name] = embedded ? fixed(values[name]) : slotted(values[name], type);
    else if (!embedded) variables[name] = LEFT_OUT;
    shape += ";";
  }
  return { shape, variables };
}
