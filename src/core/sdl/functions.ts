// Finds the fields with `@function` in the SDL, and the object types that describe their results.

import { type DefinitionNode, type FieldDefinitionNode, Kind, type ObjectTypeDefinitionNode } from "graphql";
import type { FunctionDeclaration, TypeDeclaration } from "../model/declarations";
import type { Report } from "../model/report";
import { declarationOf, fieldDeclarationOf, literalOf, locationOf, typeReference } from "./parse";

interface SplitDefinitions {
  readonly functions: FunctionDeclaration[];
  readonly resultTypes: TypeDeclaration[];
  /** The definitions without those fields and types. */
  readonly rest: DefinitionNode[];
}

/** A function that gives one value of a row and takes no arguments stays in its type, as a computed field. */
export function splitFunctions(
  definitions: readonly DefinitionNode[],
  valueTypes: ReadonlySet<string>,
  report: Report,
): SplitDefinitions {
  const functions: FunctionDeclaration[] = [];
  const others = definitions.flatMap((node): DefinitionNode[] => {
    const isDefinition = node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.INTERFACE_TYPE_DEFINITION;
    const isExtension = node.kind === Kind.OBJECT_TYPE_EXTENSION || node.kind === Kind.INTERFACE_TYPE_EXTENSION;
    if ((!isDefinition && !isExtension) || !node.fields) return [node];
    const isComputed = (field: FieldDefinitionNode) => {
      const { name, list } = typeReference(field.type);
      return isDefinition && !field.arguments?.length && !list && valueTypes.has(name);
    };
    const calls = node.fields.filter(
      (field) => field.directives?.some(({ name }) => name.value === "function") && !isComputed(field),
    );
    if (calls.length === 0) return [node];
    functions.push(...calls.map((field) => functionDeclarationOf(node.name.value, field, report)));
    const fields = node.fields.filter((field) => !calls.includes(field));
    return isExtension && fields.length === 0 && !node.directives?.length ? [] : [{ ...node, fields }];
  });

  const plain = others.filter(isPlainObject);
  const results = new Set(functions.flatMap(({ type }) => plain.filter(({ name }) => name.value === type.name)));
  // The set grows during the loop, as result types name others.
  for (const { fields = [] } of results) {
    const names = fields.map(({ type }) => typeReference(type).name);
    for (const node of plain) if (names.includes(node.name.value)) results.add(node);
  }
  return {
    functions,
    resultTypes: [...results].map((node) => resultTypeOf(node, report)),
    rest: others.filter((node) => !isPlainObject(node) || !results.has(node)),
  };
}

/** A type that implements an interface may be a variant, so it never describes a result. */
function isPlainObject(node: DefinitionNode): node is ObjectTypeDefinitionNode {
  return node.kind === Kind.OBJECT_TYPE_DEFINITION && !node.directives?.length && !node.interfaces?.length;
}

function functionDeclarationOf(parent: string, node: FieldDefinitionNode, report: Report): FunctionDeclaration {
  const declared = (node.arguments ?? []).map((argument) => ({
    ...fieldDeclarationOf({ ...argument, kind: Kind.FIELD_DEFINITION }, report),
    defaultValue: argument.defaultValue && literalOf(argument.defaultValue, report),
  }));
  return { ...fieldDeclarationOf({ ...node, arguments: [] }, report), parent, arguments: declared };
}

function resultTypeOf(node: ObjectTypeDefinitionNode, report: Report): TypeDeclaration {
  const fields = (node.fields ?? []).map((field) => {
    if (field.arguments?.length) {
      const message = `${node.name.value}.${field.name.value} is a column of a function's result, so it takes no arguments.`;
      report.add({ location: locationOf(field.name) }, message, "Remove them.");
    }
    return fieldDeclarationOf({ ...field, arguments: [] }, report);
  });
  return { ...declarationOf(node, report), kind: "type", implements: [], fields };
}
