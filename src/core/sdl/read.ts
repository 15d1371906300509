import { isTypeDefinitionNode, Kind, type DefinitionNode, type DocumentNode, type FieldDefinitionNode } from "graphql";
import type { Problem } from "../common/problems";
import type {
  Declarations,
  DirectiveUse,
  EnumDeclaration,
  ScalarDeclaration,
  TypeDeclaration,
} from "../model/declarations";
import { isDirectiveName } from "../model/directives/table";
import { Report } from "../model/report";
import { isScalarName, SCALAR_NAMES } from "../scalars/names";
import { declare, declareField, directiveUses, typeReference } from "./declare";
import { mergeExtensions } from "./merge";
import { hasDirective, ObjectTypes, type TypeNode } from "./object-types";
import { locationOf, parseFile, type SdlFile } from "./parse";
import { checkUnstored, withoutStorageDirectives } from "./unstored";

export type { SdlFile };

export interface SdlReading {
  readonly declarations: Declarations;
  /** What is not stored; see `SchemaExtension.document`. */
  readonly extension: DocumentNode;
  readonly problems: readonly Problem[];
  /** False after a syntax error. Whatever that file declares is missing then, so building would only add noise. */
  readonly parsed: boolean;
}

/** Splits the SDL into what is stored and what is not. It checks only what the Declarations cannot express. */
export function readSdl(files: readonly SdlFile[]): SdlReading {
  const report = new Report();
  const documents = files.map((file) => parseFile(file, report));
  const parsed = documents.every((definitions) => definitions !== undefined);
  const definitions = parsed ? mergeExtensions(documents.flat().map(rootAsExtension)) : [];

  const objectTypes = new ObjectTypes(definitions.filter(isObjectOrInterface));
  const valueTypes = new Set<string>(SCALAR_NAMES);
  for (const node of definitions) {
    if (node.kind === Kind.ENUM_TYPE_DEFINITION || node.kind === Kind.SCALAR_TYPE_DEFINITION)
      valueTypes.add(node.name.value);
  }
  const isUnstored = (field: FieldDefinitionNode) =>
    hasDirective(field, "resolver") &&
    (Boolean(field.arguments?.length) || !valueTypes.has(typeReference(field.type).name));

  const types: TypeDeclaration[] = [];
  const enums: EnumDeclaration[] = [];
  const scalars: ScalarDeclaration[] = [];
  const schemaDirectives: DirectiveUse[] = [];
  const extension: DefinitionNode[] = [];

  function readType(node: TypeNode): void {
    if (!objectTypes.isInModel(node)) {
      const own = new Set(node.fields);
      const fields = objectTypes
        .allFields(node)
        .map((field) => (own.has(field) ? field : withoutStorageDirectives(field)));
      extension.push({ ...node, fields });
      return;
    }
    const isInterface = node.kind === Kind.INTERFACE_TYPE_DEFINITION;
    types.push({
      ...declare(node, report),
      kind: isInterface ? "interface" : "type",
      implements: (node.interfaces ?? []).map(({ name }) => name.value),
      fields: (node.fields ?? []).filter((field) => !isUnstored(field)).map((field) => declareField(field, report)),
    });
    const fields = objectTypes.allFields(node).filter(isUnstored);
    if (fields.length > 0 && (!isInterface || hasDirective(node, "entity"))) {
      const kind = isInterface ? Kind.INTERFACE_TYPE_EXTENSION : Kind.OBJECT_TYPE_EXTENSION;
      extension.push({ kind, name: node.name, fields, loc: node.loc });
    }
  }

  for (const node of definitions) {
    if (isObjectOrInterface(node)) {
      readType(node);
    } else if (node.kind === Kind.ENUM_TYPE_DEFINITION) {
      enums.push({ ...declare(node, report), values: (node.values ?? []).map((value) => declare(value, report)) });
    } else if (node.kind === Kind.SCALAR_TYPE_DEFINITION) {
      // Editors like built-in scalars and directives to be declared, so that is allowed.
      if (!isScalarName(node.name.value) || node.directives?.length) scalars.push(declare(node, report));
    } else if (node.kind === Kind.SCHEMA_EXTENSION && !node.operationTypes?.length) {
      schemaDirectives.push(...directiveUses(node.directives, report));
    } else if (node.kind !== Kind.DIRECTIVE_DEFINITION || !isDirectiveName(node.name.value)) {
      const refusal = refusalOf(node);
      if (refusal) report.add({ location: locationOf(node) }, ...refusal);
      else extension.push(node);
    }
  }

  const document: DocumentNode = { kind: Kind.DOCUMENT, definitions: extension };
  checkUnstored(document, report);
  const plainTypes = extension.filter(isTypeDefinitionNode).map(({ name }) => name.value);
  const declarations = { types, enums, scalars, schemaDirectives, plainTypes };
  return { declarations, extension: document, problems: report.problems, parsed };
}

function isObjectOrInterface(node: DefinitionNode): node is TypeNode {
  return node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.INTERFACE_TYPE_DEFINITION;
}

/** The roots always exist, so `type Query` means `extend type Query`. */
function rootAsExtension(node: DefinitionNode): DefinitionNode {
  if (node.kind !== Kind.OBJECT_TYPE_DEFINITION || hasDirective(node, "entity")) return node;
  return ["Query", "Mutation"].includes(node.name.value) ? { ...node, kind: Kind.OBJECT_TYPE_EXTENSION } : node;
}

function refusalOf(node: DefinitionNode): [message: string, hint: string] | undefined {
  switch (node.kind) {
    case Kind.OPERATION_DEFINITION:
    case Kind.FRAGMENT_DEFINITION:
      return ["The schema folder holds types, not operations.", "Move this to operations/ or seed.graphql."];
    case Kind.SCHEMA_DEFINITION:
    case Kind.SCHEMA_EXTENSION:
      return ["The root types are always Query and Mutation.", 'Remove this. Rules go on "extend schema @allow(...)".'];
    case Kind.DIRECTIVE_DEFINITION:
      return [`Nothing would carry out the directive @${node.name.value}.`, "Remove it, and use a resolver or a hook."];
    case Kind.ENUM_TYPE_EXTENSION:
    case Kind.SCALAR_TYPE_EXTENSION:
      return [`The schema declares no such ${node.name.value} to extend.`, 'Check the name, or remove "extend".'];
    default:
      return undefined;
  }
}
