// core/sdl converts between SDL and declarations, from which core/model builds the Model. This file reads the SDL of
// schema/*.graphql, and print.ts writes SDL.

import {
  type DefinitionNode,
  type DocumentNode,
  type FieldDefinitionNode,
  type InterfaceTypeDefinitionNode,
  isTypeDefinitionNode,
  isTypeExtensionNode,
  Kind,
  type ObjectTypeDefinitionNode,
} from "graphql";
import { type Problem, ProblemsError } from "../common/problems";
import { ROOT_TYPE_NAMES } from "../model/api-names";
import { buildModel } from "../model/build";
import type { DatabaseTypes } from "../model/database-types";
import type {
  Declarations,
  DirectiveUse,
  EnumDeclaration,
  PlainType,
  ScalarDeclaration,
  TypeDeclaration,
} from "../model/declarations";
import { checkDirectives } from "../model/directives/check";
import { isDirectiveName, isForUnstoredFields, unstoredPlace } from "../model/directives/table";
import type { Model } from "../model/model";
import { Report } from "../model/report";
import { isScalarName, SCALAR_NAMES } from "../scalars/names";
import { splitFunctions } from "./functions";
import { mergeExtensions } from "./merge";
import {
  declarationOf,
  directiveUses,
  fieldDeclarationOf,
  locationOf,
  parseFile,
  type SdlFile,
  typeReference,
} from "./parse";

export interface SdlResult {
  readonly declarations: Declarations;
  /** The types and fields that are not stored. It becomes a `SchemaExtension.document`. */
  readonly extension: DocumentNode;
  readonly problems: readonly Problem[];
  /** False after a syntax error. That file's declarations are then missing, so building would report false problems. */
  readonly parsed: boolean;
}

const PLAIN_KINDS: Partial<Record<Kind, PlainType["kind"]>> = {
  [Kind.INTERFACE_TYPE_DEFINITION]: "interface",
  [Kind.UNION_TYPE_DEFINITION]: "union",
  [Kind.INPUT_OBJECT_TYPE_DEFINITION]: "input",
};

/**
 * Splits the SDL into what is stored and what is not. It reports only the problems that declarations cannot represent,
 * and leaves the rest to `buildModel`.
 */
export function readSdl(files: readonly SdlFile[]): SdlResult {
  const report = new Report();
  const documents = files.map((file) => parseFile(file, report));
  const parsed = documents.every((definitions) => definitions !== undefined);
  const merged = parsed ? mergeExtensions(documents.flat().map(rootAsExtension)) : [];

  const valueTypes = new Set<string>(SCALAR_NAMES);
  for (const node of merged) {
    if (node.kind === Kind.ENUM_TYPE_DEFINITION || node.kind === Kind.SCALAR_TYPE_DEFINITION)
      valueTypes.add(node.name.value);
  }
  const { functions, resultTypes, rest: definitions } = splitFunctions(merged, valueTypes, report);
  const objectTypes = new ObjectTypes(definitions.filter(isObjectOrInterface));
  const isUnstored = (field: FieldDefinitionNode) =>
    hasDirective(field, "resolver") &&
    (Boolean(field.arguments?.length) || !valueTypes.has(typeReference(field.type).name));

  const types: TypeDeclaration[] = [];
  const enums: EnumDeclaration[] = [];
  const scalars: ScalarDeclaration[] = [];
  const schemaDirectives: DirectiveUse[] = [];
  const extension: DefinitionNode[] = [];

  function readType(node: ObjectOrInterfaceNode): void {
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
      ...declarationOf(node, report),
      kind: isInterface ? "interface" : "type",
      implements: (node.interfaces ?? []).map(({ name }) => name.value),
      fields: (node.fields ?? [])
        .filter((field) => !isUnstored(field))
        .map((field) => fieldDeclarationOf(field, report)),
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
      enums.push({
        ...declarationOf(node, report),
        values: (node.values ?? []).map((value) => declarationOf(value, report)),
      });
    } else if (node.kind === Kind.SCALAR_TYPE_DEFINITION) {
      // Some editors need the built-in scalars and directives to be declared, so such declarations are ignored.
      if (!isScalarName(node.name.value) || node.directives?.length) scalars.push(declarationOf(node, report));
    } else if (node.kind === Kind.SCHEMA_EXTENSION && !node.operationTypes?.length) {
      schemaDirectives.push(...directiveUses(node.directives, report));
    } else if (node.kind !== Kind.DIRECTIVE_DEFINITION || !isDirectiveName(node.name.value)) {
      const problem = unsupportedDefinition(node);
      if (problem) report.add({ location: locationOf(node) }, ...problem);
      else extension.push(node);
    }
  }

  const document: DocumentNode = { kind: Kind.DOCUMENT, definitions: extension };
  checkUnstored(document, report);
  const plainTypes = extension
    .filter(isTypeDefinitionNode)
    .map(({ name, kind }) => ({ name: name.value, kind: PLAIN_KINDS[kind] ?? "type" }));
  const declarations = { types, enums, scalars, schemaDirectives, plainTypes, functions, resultTypes };
  return { declarations, extension: document, problems: report.problems, parsed };
}

function isObjectOrInterface(node: DefinitionNode): node is ObjectOrInterfaceNode {
  return node.kind === Kind.OBJECT_TYPE_DEFINITION || node.kind === Kind.INTERFACE_TYPE_DEFINITION;
}

/** The root types are always generated, so `type Query` means `extend type Query`. */
function rootAsExtension(node: DefinitionNode): DefinitionNode {
  if (node.kind !== Kind.OBJECT_TYPE_DEFINITION || hasDirective(node, "entity")) return node;
  return ROOT_TYPE_NAMES.includes(node.name.value) ? { ...node, kind: Kind.OBJECT_TYPE_EXTENSION } : node;
}

function unsupportedDefinition(node: DefinitionNode): [message: string, hint: string] | undefined {
  switch (node.kind) {
    case Kind.OPERATION_DEFINITION:
    case Kind.FRAGMENT_DEFINITION:
      return ["The schema folder holds types, not operations.", "Move this to operations/ or seed.graphql."];
    case Kind.SCHEMA_DEFINITION:
    case Kind.SCHEMA_EXTENSION:
      return [
        "The root types are always Query, Mutation and Subscription.",
        'Remove this. Rules go on "extend schema @allow(...)".',
      ];
    case Kind.DIRECTIVE_DEFINITION:
      return [`Nothing would carry out the directive @${node.name.value}.`, "Remove it, and use a resolver or a hook."];
    case Kind.ENUM_TYPE_EXTENSION:
    case Kind.SCALAR_TYPE_EXTENSION:
      return [`The schema declares no such ${node.name.value} to extend.`, 'Check the name, or remove "extend".'];
    default:
      return undefined;
  }
}

/** Reads SDL and builds its Model. One `ProblemsError` reports the problems of both steps. */
export function modelFromSdl(types: DatabaseTypes, files: readonly SdlFile[]): Model {
  const { declarations, problems, parsed } = readSdl(files);
  if (!parsed) throw new ProblemsError(problems);
  return buildModel(types, declarations, problems);
}

type ObjectOrInterfaceNode = ObjectTypeDefinitionNode | InterfaceTypeDefinitionNode;

/** Knows which object types and interfaces of the SDL belong to the model, and what each one inherits. */
class ObjectTypes {
  readonly #interfaces: ReadonlyMap<string, ObjectOrInterfaceNode>;
  /** The entities, and the interfaces that they implement. */
  readonly #inModel = new Set<ObjectOrInterfaceNode>();

  constructor(nodes: readonly ObjectOrInterfaceNode[]) {
    const interfaces = nodes.filter((node) => node.kind === Kind.INTERFACE_TYPE_DEFINITION);
    this.#interfaces = new Map(interfaces.map((node) => [node.name.value, node]));
    const plainInterfaces = new Set<ObjectOrInterfaceNode>();
    for (const node of nodes.filter(({ kind }) => kind === Kind.OBJECT_TYPE_DEFINITION)) {
      const hierarchy = [node, ...this.#ancestors(node)];
      const isStored = hasStorageDirectives(node) || hierarchy.some((each) => hasDirective(each, "entity"));
      for (const each of hierarchy) (isStored ? this.#inModel : plainInterfaces).add(each);
    }
    // An interface that no type of the SDL implements may be meant for a hand-written entity class.
    for (const node of interfaces) if (!plainInterfaces.has(node)) this.#inModel.add(node);
  }

  isInModel(node: ObjectOrInterfaceNode): boolean {
    return this.#inModel.has(node);
  }

  /** Returns the declared and inherited fields of a type. A field that is declared again replaces the inherited one. */
  allFields(node: ObjectOrInterfaceNode): FieldDefinitionNode[] {
    const fields = [...this.#ancestors(node).reverse(), node].flatMap((each) => each.fields ?? []);
    return [...new Map(fields.map((field) => [field.name.value, field])).values()];
  }

  #ancestors(node: ObjectOrInterfaceNode): ObjectOrInterfaceNode[] {
    const found = new Set([node]);
    for (const each of found) {
      for (const { name } of each.interfaces ?? []) {
        const parent = this.#interfaces.get(name.value);
        if (parent) found.add(parent);
      }
    }
    return [...found].slice(1);
  }
}

function hasDirective(node: ObjectOrInterfaceNode | FieldDefinitionNode, name: string): boolean {
  return node.directives?.some((directive) => directive.name.value === name) ?? false;
}

/** A type with any of the model's directives is meant to be stored, even if `@entity` is missing or misspelt. */
function hasStorageDirectives({ directives = [], fields = [] }: ObjectOrInterfaceNode): boolean {
  return (
    directives.length > 0 ||
    fields.some((field) => field.directives?.some(({ name }) => !isForUnstoredFields(name.value)))
  );
}

/** A type that is not stored may inherit a field from an interface of the model, but not its storage directives. */
function withoutStorageDirectives(field: FieldDefinitionNode): FieldDefinitionNode {
  return { ...field, directives: field.directives?.filter(({ name }) => isForUnstoredFields(name.value)) };
}

/** Reports directives that would have no effect on types and fields that are not stored. */
function checkUnstored(document: DocumentNode, report: Report): void {
  for (const node of document.definitions) {
    if (!isTypeDefinitionNode(node) && !isTypeExtensionNode(node)) continue;
    const fields = ("fields" in node && node.fields) || [];
    const args = fields.flatMap((field) => ("arguments" in field && field.arguments) || []);
    for (const { kind, directives } of [node, ...fields, ...args]) {
      for (const use of directiveUses(directives, report).filter(({ name }) => name !== "oneOf")) {
        const isAllowed = kind === Kind.FIELD_DEFINITION ? isForUnstoredFields(use.name) : use.name === "deprecated";
        if (isAllowed || !isDirectiveName(use.name))
          checkDirectives([use], unstoredPlace(use.name, node.name.value), report);
        else report.add(use, `@${use.name} has no effect here, where nothing is stored.`, "Remove it.");
      }
    }
  }
}
