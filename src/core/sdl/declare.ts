import {
  Kind,
  type ConstDirectiveNode,
  type ConstValueNode,
  type FieldDefinitionNode,
  type NameNode,
  type StringValueNode,
  type TypeNode,
} from "graphql";
import { parseJson } from "../common/json";
import type { Declaration, DirectiveUse, FieldDeclaration, TypeReference } from "../model/declarations";
import type { Report } from "../model/report";
import { locationOf } from "./parse";

interface DeclaringNode {
  readonly name: NameNode;
  readonly description?: StringValueNode;
  readonly directives?: readonly ConstDirectiveNode[];
}

export function declare(node: DeclaringNode, report: Report): Declaration {
  return {
    name: node.name.value,
    description: node.description?.value,
    directives: directiveUses(node.directives, report),
    location: locationOf(node.name),
  };
}

export function declareField(node: FieldDefinitionNode, report: Report): FieldDeclaration {
  const field = { ...declare(node, report), type: typeReference(node.type) };
  if (node.arguments?.length) {
    report.add(field, `The stored field ${field.name} has arguments.`, "Remove them, or add @resolver.");
  }
  const outer = withoutNonNull(node.type);
  if (outer.kind === Kind.LIST_TYPE && withoutNonNull(outer.type).kind === Kind.LIST_TYPE) {
    report.add(field, `${field.name} is a list of lists, which no column holds.`, "Make it JSON, or a flat list.");
  }
  return field;
}

export function directiveUses(nodes: readonly ConstDirectiveNode[] | undefined, report: Report): DirectiveUse[] {
  return (nodes ?? []).map((node) => ({
    name: node.name.value,
    args: objectOf(node.arguments ?? [], report),
    location: locationOf(node),
  }));
}

export function typeReference(node: TypeNode): TypeReference {
  const required = node.kind === Kind.NON_NULL_TYPE;
  const outer = withoutNonNull(node);
  if (outer.kind === Kind.NAMED_TYPE) return { name: outer.name.value, required, list: false, nullableItems: false };
  const item = typeReference(outer.type);
  return { name: item.name, required, list: true, nullableItems: !item.required };
}

function withoutNonNull(node: TypeNode) {
  return node.kind === Kind.NON_NULL_TYPE ? node.type : node;
}

function objectOf(entries: readonly { name: NameNode; value: ConstValueNode }[], report: Report) {
  const values = new Map<string, unknown>();
  for (const { name, value } of entries) {
    // Keeping only the last would silently drop a part of a filter.
    if (values.has(name.value)) {
      report.add({ location: locationOf(name) }, `"${name.value}" is given twice.`, "Give it once.");
    }
    values.set(name.value, literalOf(value, report));
  }
  return Object.fromEntries(values);
}

function literalOf(node: ConstValueNode, report: Report): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return parseJson(node.value);
    case Kind.LIST:
      return node.values.map((item) => literalOf(item, report));
    case Kind.OBJECT:
      return objectOf(node.fields, report);
    default:
      return node.value;
  }
}
