// Reads generated/entities.ts back into declarations, so that tests can show that printing it loses nothing.

import { isScalarType } from "graphql";
import { deprecation, directivesOf, optionsOf, propertyOptionsOf } from "../../../src/adapters/type-graphql/decorator";
import { readEnum, readScalar } from "../../../src/adapters/type-graphql/read/enums";
import {
  type ClassMetadata,
  GraphQLMetadata,
  parseReference,
} from "../../../src/adapters/type-graphql/type-graphql-metadata";
import { defined } from "../../../src/core/common/errors";
import type {
  Declaration,
  Declarations,
  FieldDeclaration,
  TypeDeclaration,
} from "../../../src/core/model/declarations";
import { withIsolatedMetadata } from "../../../src/tools/project/entities";
import { ModuleLoader } from "../../../src/tools/project/modules";

export function readGenerated(dir: string, sdl: Declarations): Declarations {
  return withIsolatedMetadata(() => {
    const exported = Object.values(new ModuleLoader(dir).load("generated/entities.ts"));
    const graphql = new GraphQLMetadata();
    const types = exported.flatMap((target) => graphql.typeOf(target) ?? []).map((type) => readType(type, graphql));
    return {
      // Schema directives belong to no class.
      ...sdl,
      types: inSdlOrder(types, sdl.types, (type, source) => ({
        ...type,
        fields: inSdlOrder(type.fields, source.fields),
      })),
      enums: inSdlOrder(graphql.enums.map(readEnum), sdl.enums, (type, source) => ({
        ...type,
        values: inSdlOrder(type.values, source.values),
      })),
      scalars: inSdlOrder(exported.filter(isScalarType).map(readScalar), sdl.scalars),
    };
  });
}

function readType(
  { target, name, description, interfaceClasses = [] }: ClassMetadata,
  graphql: GraphQLMetadata,
): TypeDeclaration {
  const options = optionsOf(target);
  return {
    kind: graphql.isInterface(target) ? "interface" : "type",
    name,
    description,
    implements: options.implements ?? interfaceClasses.flatMap((other) => graphql.nameOf(other) ?? []),
    directives: directivesOf(options),
    fields: readFields(target, graphql),
  };
}

function readFields(target: object, graphql: GraphQLMetadata): FieldDeclaration[] {
  const fields = graphql.fieldsOf(target);
  const annotations = propertyOptionsOf(target);
  return [...new Set([...fields.keys(), ...annotations.keys()])].flatMap((name) => {
    const field = fields.get(name);
    const options = annotations.get(name) ?? {};
    if (options.addedBy !== undefined) return [];
    const type = options.type === undefined ? field && graphql.referenceOf(field) : parseReference(options.type);
    return {
      name,
      type: defined(type, `the type of ${name}`),
      description: field?.description ?? options.description,
      directives: [...directivesOf(options), ...deprecation(field?.deprecationReason)],
    };
  });
}

/** Gives the declarations the order and locations that they have in the SDL, so that the two models compare equal. */
function inSdlOrder<T extends Declaration>(
  read: readonly T[],
  sources: readonly T[],
  withParts: (declaration: T, source: T) => T = (declaration) => declaration,
): T[] {
  const byName = new Map(read.map((declaration) => [declaration.name, declaration]));
  return sources.map((source) => {
    const declaration = defined(byName.get(source.name), `${source.name} in generated/entities.ts`);
    const unplaced = [...source.directives];
    const directives = declaration.directives.map((use) => {
      const index = unplaced.findIndex(({ name }) => name === use.name);
      return { ...use, location: index < 0 ? undefined : unplaced.splice(index, 1)[0]?.location };
    });
    return withParts({ ...declaration, directives, location: source.location }, source);
  });
}
