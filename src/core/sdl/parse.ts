// Parses a file of SDL, and converts its AST nodes to declarations.

import {
  type ASTNode,
  type ConstDirectiveNode,
  type ConstValueNode,
  type DefinitionNode,
  type FieldDefinitionNode,
  GraphQLError,
  Kind,
  type NameNode,
  parse,
  Source,
  type StringValueNode,
  type TypeNode,
} from "graphql";
import { parseJson } from "../common/json";
import type { Location } from "../common/problems";
import type { Declaration, DirectiveUse, FieldDeclaration, TypeReference } from "../model/declarations";
import type { Report } from "../model/report";

export interface SdlFile {
  /** The path is relative to the project's folder. */
  readonly file: string;
  readonly text: string;
}

export function locationOf({ loc }: ASTNode): Location | undefined {
  return loc && { file: loc.source.name, line: loc.startToken.line, column: loc.startToken.column };
}

/** Returns undefined after reporting a syntax error. A file that holds only comments has no definitions. */
export function parseFile({ file, text }: SdlFile, report: Report): readonly DefinitionNode[] | undefined {
  // GraphQL skips a byte order mark, but counts it as a column.
  const body = text.replace(/^\uFEFF/, "");
  if (/^[\s,]*$/.test(body.replace(/#[^\r\n]*/g, ""))) return [];
  try {
    return parse(new Source(body, file)).definitions;
  } catch (error) {
    if (error instanceof RangeError) {
      report.add({ location: { file } }, "The file nests brackets too deeply.", "Flatten its values.");
    } else if (error instanceof GraphQLError) {
      report.add({ location: { file, ...error.locations?.[0] } }, error.message, syntaxHint(body, error.message));
    } else throw error;
    return undefined;
  }
}

function syntaxHint(body: string, message: string): string {
  if (body.includes("\0")) return "The file seems to be UTF-16. Save it as UTF-8.";
  if (message.includes("<EOF>")) return "Close the brace or parenthesis that is still open.";
  if (message.includes('"/"')) return 'Comments start with "#".';
  if (message.includes('";"')) return "GraphQL has no semicolons: remove it.";
  if (message.includes('"?"')) return 'A field is optional unless its type ends in "!": remove the "?".';
  if (message.includes('found "}"'))
    return 'A type needs at least one field, as "name: Type"; or leave out the braces.';
  return 'Fix the GraphQL at this place, or just before it. A field is written "name: Type @directive(argument: 1)".';
}

interface DeclaringNode {
  readonly name: NameNode;
  readonly description?: StringValueNode;
  readonly directives?: readonly ConstDirectiveNode[];
}

export function declarationOf(node: DeclaringNode, report: Report): Declaration {
  return {
    name: node.name.value,
    description: node.description?.value,
    directives: directiveUses(node.directives, report),
    location: locationOf(node.name),
  };
}

export function fieldDeclarationOf(node: FieldDefinitionNode, report: Report): FieldDeclaration {
  const field = { ...declarationOf(node, report), type: typeReference(node.type) };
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

export function literalOf(node: ConstValueNode, report: Report): unknown {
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
