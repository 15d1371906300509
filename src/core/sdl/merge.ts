import { type DefinitionNode, Kind } from "graphql";

/**
 * Merges each `extend type`, `extend interface`, `extend enum` and `extend scalar` into the definition that it extends.
 * Extensions of types that the SDL does not define, such as `Query`, are left unchanged.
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

function concat<T>(a: readonly T[] = [], b: readonly T[] = []): T[] {
  return [...a, ...b];
}

function extend(node: DefinitionNode, extension: DefinitionNode): DefinitionNode | undefined {
  if (
    (node.kind === Kind.OBJECT_TYPE_DEFINITION && extension.kind === Kind.OBJECT_TYPE_EXTENSION) ||
    (node.kind === Kind.INTERFACE_TYPE_DEFINITION && extension.kind === Kind.INTERFACE_TYPE_EXTENSION)
  ) {
    return {
      ...node,
      interfaces: concat(node.interfaces, extension.interfaces),
      directives: concat(node.directives, extension.directives),
      fields: concat(node.fields, extension.fields),
    };
  }
  if (node.kind === Kind.ENUM_TYPE_DEFINITION && extension.kind === Kind.ENUM_TYPE_EXTENSION) {
    return {
      ...node,
      directives: concat(node.directives, extension.directives),
      values: concat(node.values, extension.values),
    };
  }
  if (node.kind === Kind.SCALAR_TYPE_DEFINITION && extension.kind === Kind.SCALAR_TYPE_EXTENSION) {
    return { ...node, directives: concat(node.directives, extension.directives) };
  }
  return undefined;
}
