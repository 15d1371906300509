// read/ converts the hand-written classes in entities/ to declarations, from which core/model builds the Model.
// TypeORM's and TypeGraphQL's decorators become the equivalent directives, and those without one are reported.

import { GraphQLScalarType } from "graphql";
import { InterfaceType, ObjectType, registerEnumType } from "type-graphql";
import { messageOf } from "../../../core/common/errors";
import type { Declarations, FieldDeclaration, TypeDeclaration } from "../../../core/model/declarations";
import { isScalarName } from "../../../core/scalars/names";
import type { EntityClass } from "../../../engine/request/entity-classes";
import { classChain, namedClass } from "../classes";
import { authorization, deprecation, directive, optionsOf, withOptions } from "../decorator";
import { parseReference } from "../type-graphql-metadata";
import { columnNameOf, entriesFor, type OrmTable } from "../typeorm-metadata";
import { readColumn } from "./columns";
import { readScalar, readStoredEnum } from "./enums";
import { propertiesOf, type Property, type ReadContext } from "./property";
import { readRelation, withInverseSides } from "./relations";
import { discriminatorOf, readTable } from "./tables";

export type HandWritten = Pick<Declarations, "types" | "enums" | "scalars">;

/** Returns the declarations of all entity classes that are not `generated`, and of the enums and scalars they use. */
export function readHandWritten(context: ReadContext, generated: ReadonlySet<unknown>, sdl: Declarations): HandWritten {
  const { graphql, orm } = context;
  const tables = new Map<unknown, OrmTable>(orm.tables.map((table) => [table.target, table]));
  const entities = orm.tables.flatMap(({ target }) => (generated.has(target) ? [] : classChain(target).slice(0, 1)));
  const interfaces = new Set(entities.flatMap((target) => interfacesOf(target, context)));
  const plain = [...interfaces].filter((target) => !generated.has(target) && !tables.has(target));

  const read = (target: EntityClass): TypeDeclaration => {
    // Fields of a variant's base or of a generated interface are inherited through `implements`, so are not read again.
    const inherited = (owner: EntityClass): boolean =>
      generated.has(owner) || (tables.get(target)?.type === "entity-child" && tables.has(owner));
    const chain = classChain(target);
    const end = chain.findIndex((owner) => owner !== target && inherited(owner));
    return readType(target, end < 0 ? chain : chain.slice(0, end), tables.get(target), context);
  };
  const stored = withInverseSides(entities.map(read), context);
  const types = [...plain.map((target) => withStoredFields(read(target), stored)), ...stored];

  const { functions = [], resultTypes = [] } = sdl;
  const typed = [
    ...[...types, ...sdl.types, ...resultTypes].flatMap(({ fields }) => fields),
    ...functions.flatMap((field) => [field, ...field.arguments]),
  ];
  const used = new Set(typed.map(({ type }) => type.name));
  return {
    types,
    enums: graphql.enums
      .filter(({ name, enumObj }) => used.has(name) && !generated.has(enumObj))
      .map((type) => readStoredEnum(type, context)),
    scalars: [...graphql.scalars]
      .filter((scalar) => !generated.has(scalar) && optionsOf(scalar).scalar)
      .map(readScalar),
  };
}

/** Limits an interface to the fields that its entities store, with the scalars that their columns imply. */
function withStoredFields(type: TypeDeclaration, entities: readonly TypeDeclaration[]): TypeDeclaration {
  const stored = entities.filter((entity) => entity.implements.includes(type.name)).flatMap(({ fields }) => fields);
  const fields = type.fields.flatMap((field) => {
    const own = stored.find(({ name }) => name === field.name);
    return own
      ? { ...field, type: isScalarName(own.type.name) ? { ...field.type, name: own.type.name } : field.type }
      : [];
  });
  return { ...type, fields };
}

/** Returns the interfaces that a class implements or extends, directly or indirectly. */
function interfacesOf(target: EntityClass, context: ReadContext): EntityClass[] {
  const { graphql } = context;
  const bases = classChain(target).filter(
    (owner) =>
      owner !== target && (graphql.isInterface(owner) || entriesFor(context.orm.inheritances, [owner]).length > 0),
  );
  const named = classChain(target)
    .flatMap((owner) => graphql.typeOf(owner)?.interfaceClasses ?? [])
    .flatMap((other) => classChain(other).slice(0, 1));
  return [...new Set([...bases, ...named, ...named.flatMap((other) => interfacesOf(other, context))])];
}

function readType(
  target: EntityClass,
  owners: readonly EntityClass[],
  table: OrmTable | undefined,
  context: ReadContext,
): TypeDeclaration {
  const { graphql, orm } = context;
  const name = graphql.nameOf(target) ?? target.name;
  const location = context.locate(target);
  const options = owners
    .toReversed()
    .reduce((merged, owner) => ({ ...merged, ...optionsOf(owner) }), optionsOf(target));
  const discriminator = discriminatorOf([target], orm);
  const fields = propertiesOf(name, owners, context).flatMap(
    (property) => readField(property, table !== undefined, context) ?? [],
  );
  if (discriminator && !discriminator.column) {
    const type = parseReference("String!");
    fields.push({
      name: discriminator.name,
      type,
      directives: [directive("column", { name: discriminator.name, type: "varchar" })],
      location,
    });
  }
  const implied = [
    ...(table ? readTable(table, owners, context) : []),
    ...authorization(owners.map((owner) => graphql.rolesOf(owner)).find(Boolean)),
  ];
  return {
    kind: discriminator || !table ? "interface" : "type",
    name,
    description: graphql.typeOf(target)?.description ?? options.description,
    implements: [
      ...(options.implements ?? []),
      ...interfacesOf(target, context).map((other) => graphql.nameOf(other) ?? other.name),
    ],
    directives: withOptions(implied, options).map((use) => ({ ...use, location })),
    fields,
    location,
  };
}

/** Returns undefined for a property that is not stored, such as a getter or a method with only `@Field`. */
function readField(property: Property, ofEntity: boolean, context: ReadContext): FieldDeclaration | undefined {
  const { name, subject, field, column, relation, options, owners, location } = property;
  const { graphql, problems } = context;
  const stored =
    column ?? relation ?? options.computed ?? options.function ?? options.extra ?? options.retired ?? options.relation;
  if ((ofEntity && !stored) || options.addedBy !== undefined) return undefined;
  // An interface that is not an entity has no columns. Each entity that implements it says how its fields are stored.
  const [implied, directives] = !ofEntity
    ? []
    : relation
      ? readRelation(property, relation, context)
      : column
        ? readColumn(property, column, context)
        : [];
  let type = implied ?? (field && graphql.referenceOf(field));
  try {
    if (options.type !== undefined) type = parseReference(options.type);
  } catch (error) {
    problems.push({
      location,
      message: `The type of ${subject} cannot be read: ${messageOf(error)}`,
      hint: 'Write it as in GraphQL, such as "[String!]!".',
    });
  }
  if (!type || (!ofEntity && !field)) {
    if (ofEntity)
      problems.push({ location, message: `${subject} has no type.`, hint: "Name it with @Field(() => String)." });
    return undefined;
  }
  if (field && field.schemaName !== name) {
    const hint = `Name the property ${field.schemaName}, and keep its column with @Column({ name: "${column ? columnNameOf(column) : name}" }).`;
    problems.push({ location, message: `${subject} is stored, so @Field cannot give it another name.`, hint });
  }
  const isHidden =
    !field && options.type === undefined && !options.password && !options.retired && !column?.options.primary;
  const roles = owners.map((owner) => graphql.rolesOf(owner, name)).find(Boolean);
  const all = [
    ...(directives ?? []),
    ...(isHidden ? [directive("hidden")] : []),
    ...deprecation(field?.deprecationReason),
    ...authorization(roles),
  ];
  return {
    name,
    type,
    description: field?.description ?? options.description,
    directives: withOptions(all, options).map((use) => ({ ...use, location })),
    location,
  };
}

/**
 * Creates placeholders for the exports of generated/entities.ts. If the SDL refers to a hand-written class, that class
 * must be loaded before the file can be generated, and yet it may import the file.
 */
export function placeholderExports({ types, enums, scalars }: Declarations): Record<string, unknown> {
  const exports: Record<string, unknown> = {};
  for (const { kind, name } of types) {
    const target = namedClass(name);
    (kind === "type" ? ObjectType : InterfaceType)(name)(target);
    exports[name] = target;
  }
  for (const { name, values } of enums) {
    const members = Object.fromEntries(values.map((value) => [value.name, value.name]));
    registerEnumType(members, { name });
    exports[name] = members;
  }
  for (const { name } of scalars) exports[name] = new GraphQLScalarType({ name });
  return exports;
}
