import {
  isInterfaceType,
  isObjectType,
  Kind,
  parse,
  printType,
  type ConstDirectiveNode,
  type DefinitionNode,
  type DocumentNode,
  type FieldDefinitionNode,
  type GraphQLField,
  type GraphQLInterfaceType,
  type GraphQLNamedType,
  type GraphQLObjectType,
} from "graphql";
import { defined } from "../../../core/common/errors";
import type { DirectiveUse } from "../../../core/model/declarations";
import { printDirective } from "../../../core/sdl/print";
import { noteOf } from "./schema";

type AnyField = GraphQLField<unknown, unknown>;

/** The directives that a field of an extension may carry. */
const CARRIED = ["allow", "resolver"];

/** A type as SDL would define it, with its fields' rules. */
export function definitionOf(type: GraphQLNamedType): DefinitionNode {
  const node = defined(parse(printType(type), { noLocation: true }).definitions[0], "a definition");
  if (node.kind !== Kind.OBJECT_TYPE_DEFINITION && node.kind !== Kind.INTERFACE_TYPE_DEFINITION) return node;
  const fields = isObjectType(type) || isInterfaceType(type) ? type.getFields() : {};
  return {
    ...node,
    fields: node.fields?.map((field) => withDirectives(field, defined(fields[field.name.value], "a field"))),
  };
}

/** `extend type`, with only these of its fields. */
export function extensionOf(
  type: GraphQLObjectType | GraphQLInterfaceType,
  added: readonly AnyField[],
): DefinitionNode {
  const node = definitionOf(type);
  const names = new Set(added.map(({ name }) => name));
  const all =
    node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.INTERFACE_TYPE_DEFINITION ? node.fields : [];
  const extension = {
    name: { kind: Kind.NAME, value: type.name },
    interfaces: [],
    fields: all?.filter(({ name }) => names.has(name.value)),
  } as const;
  return isObjectType(type)
    ? { kind: Kind.OBJECT_TYPE_EXTENSION, ...extension }
    : { kind: Kind.INTERFACE_TYPE_EXTENSION, ...extension };
}

/** The names of the fields that a document gives each type. */
export function fieldsDeclaredIn({ definitions }: DocumentNode): Map<string, string[]> {
  const declared = new Map<string, string[]>();
  for (const node of definitions) {
    if (!("fields" in node) || node.kind === Kind.INPUT_OBJECT_TYPE_DEFINITION) continue;
    declared.set(node.name.value, [
      ...(declared.get(node.name.value) ?? []),
      ...(node.fields ?? []).map(({ name }) => name.value),
    ]);
  }
  return declared;
}

function withDirectives(node: FieldDefinitionNode, field: AnyField): FieldDefinitionNode {
  const noted = directiveNodes(noteOf(field)?.directives ?? []);
  const carried = [...noted, ...(field.astNode?.directives ?? [])].filter(({ name }) => CARRIED.includes(name.value));
  return { ...node, directives: [...(node.directives ?? []), ...carried] };
}

function directiveNodes(uses: readonly DirectiveUse[]): readonly ConstDirectiveNode[] {
  const [node] = parse(`scalar Holder ${uses.map((use) => printDirective(use)).join(" ")}`, {
    noLocation: true,
  }).definitions;
  return (node?.kind === Kind.SCALAR_TYPE_DEFINITION ? node.directives : undefined) ?? [];
}
