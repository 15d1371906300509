import { Kind, type DefinitionNode } from "graphql";

/**
 * Folds each `extend type`, `extend interface`, `extend enum` and `extend scalar` into what it extends. Those that
 * extend something that the SDL does not define, such as `Query`, stay as they are.
 */
export function mergeExtensions(definitions: readonly DefinitionNode[]): DefinitionNode[] {
  const merged: (DefinitionNode | undefined)[] = [...definitions];
  const positions = new Map<string, number>();
  definitions.forEach((node, index) => {
    if (node.kind.endsWith("TypeDefinition") && "name" in node && node.name) positions.set(node.name.value, index);
  });
  definitions.forEach((node, index) => {
    const position = "name" in node && node.name ? positions.get(node.name.value) : undefined;
    const definition = position === undefined ? undefined : merged[position];
    const extended = definition && extend(definition, node);
    if (position === undefined || !extended) return;
    merged[position] = extended;
    merged[index] = undefined;
  });
  return merged.filter((node) => node !== undefined);
}

function both<T>(a: readonly T[] = [], b: readonly T[] = []): T[] {
  return [...a, ...b];
}

function extend(node: DefinitionNode, by: DefinitionNode): DefinitionNode | undefined {
  if (
    (node.kind === Kind.OBJECT_TYPE_DEFINITION && by.kind === Kind.OBJECT_TYPE_EXTENSION) ||
    (node.kind === Kind.INTERFACE_TYPE_DEFINITION && by.kind === Kind.INTERFACE_TYPE_EXTENSION)
  ) {
    return {
      ...node,
      interfaces: both(node.interfaces, by.interfaces),
      directives: both(node.directives, by.directives),
      fields: both(node.fields, by.fields),
    };
  }
  if (node.kind === Kind.ENUM_TYPE_DEFINITION && by.kind === Kind.ENUM_TYPE_EXTENSION) {
    return { ...node, directives: both(node.directives, by.directives), values: both(node.values, by.values) };
  }
  if (node.kind === Kind.SCALAR_TYPE_DEFINITION && by.kind === Kind.SCALAR_TYPE_EXTENSION) {
    return { ...node, directives: both(node.directives, by.directives) };
  }
  return undefined;
}
