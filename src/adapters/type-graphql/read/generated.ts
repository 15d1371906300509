import { isScalarType, type GraphQLScalarType } from "graphql";
import { defined } from "../../../core/common/errors";
import type {
  Declaration,
  Declarations,
  EnumDeclaration,
  FieldDeclaration,
  ScalarDeclaration,
  TypeDeclaration,
} from "../../../core/model/declarations";
import { annotationsOf, optionsOf } from "../decorator";
import { deprecation, directiveUses } from "../directives";
import type { Registry } from "../registry";
import { parseReference, type Catalog, type GraphQLClass } from "./catalog";

/**
 * What the classes, enums and scalars of generated/entities.ts declare. They carry each directive in `@Espalier`;
 * their TypeORM decorators only restate what follows from those.
 */
export function readGenerated(catalog: Catalog, exported: ReadonlySet<unknown>, sdl: Declarations): Declarations {
  const types = [...exported].flatMap((target) => catalog.typeOf(target) ?? []).map((type) => readType(type, catalog));
  const enums = catalog.registry.graphql.enums.filter(({ enumObj }) => exported.has(enumObj)).map(readEnum);
  return {
    // What belongs to no class stays as the SDL has it.
    ...sdl,
    types: placed(types, sdl.types, (type, source) => ({ ...type, fields: placed(type.fields, source.fields) })),
    enums: placed(enums, sdl.enums, (type, source) => ({ ...type, values: placed(type.values, source.values) })),
    scalars: placed([...exported].filter(isScalarType).map(readScalar), sdl.scalars),
  };
}

function readType(
  { target, name, description, interfaceClasses = [] }: GraphQLClass,
  catalog: Catalog,
): TypeDeclaration {
  const options = optionsOf(target);
  return {
    kind: catalog.isInterface(target) ? "interface" : "type",
    name,
    description,
    implements: options.implements ?? interfaceClasses.flatMap((other) => catalog.nameOf(other) ?? []),
    directives: directiveUses(options),
    fields: readFields(target, catalog),
  };
}

function readFields(target: object, catalog: Catalog): FieldDeclaration[] {
  const fields = catalog.fieldsOf(target);
  const annotations = annotationsOf(target);
  return [...new Set([...fields.keys(), ...annotations.keys()])].flatMap((name) => {
    const field = fields.get(name);
    const options = annotations.get(name) ?? {};
    if (options.addedBy !== undefined) return [];
    const type = options.type === undefined ? field && catalog.referenceOf(field) : parseReference(options.type);
    return {
      name,
      type: defined(type, `the type of ${name}`),
      description: field?.description ?? options.description,
      directives: [...directiveUses(options), ...deprecation(field?.deprecationReason)],
    };
  });
}

export function readEnum({
  enumObj,
  name,
  description,
  valuesConfig,
}: Registry["graphql"]["enums"][number]): EnumDeclaration {
  const options = optionsOf(enumObj);
  const [configs, directives] = [new Map(Object.entries(valuesConfig)), new Map(Object.entries(options.values ?? {}))];
  return {
    name,
    description,
    directives: directiveUses(options),
    values: enumMembers(enumObj).map(([value]) => ({
      name: value,
      description: configs.get(value)?.description,
      directives: [
        ...directiveUses(directives.get(value) ?? {}),
        ...deprecation(configs.get(value)?.deprecationReason),
      ],
    })),
  };
}

/** Without the entries that lead from a number back to its name. */
export function enumMembers(enumObject: object): [string, unknown][] {
  return Object.entries(enumObject).filter(([key]) => /^[A-Za-z_]/.test(key));
}

export function readScalar(scalar: GraphQLScalarType): ScalarDeclaration {
  return {
    name: scalar.name,
    description: scalar.description ?? undefined,
    directives: directiveUses(optionsOf(scalar)),
  };
}

/** Gives what was read the order and the places that it has in the SDL, so that problems point there. */
function placed<T extends Declaration>(
  read: readonly T[],
  sources: readonly T[],
  placeParts: (declaration: T, source: T) => T = (declaration) => declaration,
): T[] {
  const byName = new Map(read.map((declaration) => [declaration.name, declaration]));
  return sources.map((source) => {
    const declaration = defined(byName.get(source.name), `${source.name} in generated/entities.ts`);
    const unplaced = [...source.directives];
    const directives = declaration.directives.map((use) => {
      const index = unplaced.findIndex(({ name }) => name === use.name);
      return { ...use, location: index < 0 ? undefined : unplaced.splice(index, 1)[0]?.location };
    });
    return placeParts({ ...declaration, directives, location: source.location }, source);
  });
}
