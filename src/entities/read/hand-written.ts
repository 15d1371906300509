import { messageOf } from "../../common/errors";
import type { Declarations, FieldDeclaration, TypeDeclaration } from "../../model/declarations";
import { isScalarName } from "../../scalars/names";
import { lineage, type EntityClass } from "../classes";
import { optionsOf } from "../decorator";
import { authorization, deprecation, directive, withOptions } from "../directives";
import { parseReference } from "./catalog";
import { readColumn } from "./column";
import { readOwnEnum } from "./enum";
import { readScalar } from "./generated";
import { withOpposites } from "./junctions";
import { about, columnNameOf, propertiesOf, type Property, type Reading } from "./property";
import { readRelation } from "./relation";
import { discriminatorOf, readTable, type Table } from "./table";

export type HandWritten = Pick<Declarations, "types" | "enums" | "scalars">;

/** Says in the model's directives what plain TypeORM and TypeGraphQL decorators say in theirs. */
export function readHandWritten(reading: Reading, generated: ReadonlySet<unknown>, sdl: Declarations): HandWritten {
  const { catalog } = reading;
  const { orm, graphql } = catalog.registry;
  const tables = new Map<unknown, Table>(orm.tables.map((table) => [table.target, table]));
  const entities = orm.tables.flatMap(({ target }) => (generated.has(target) ? [] : lineage(target).slice(0, 1)));
  const interfaces = new Set(entities.flatMap((target) => interfacesOf(target, reading)));
  const plain = [...interfaces].filter((target) => !generated.has(target) && !tables.has(target));

  const read = (target: EntityClass): TypeDeclaration => {
    // A variant has its base's fields, and any class has those of a generated interface, through `implements`.
    const inherited = (owner: EntityClass): boolean =>
      generated.has(owner) || (tables.get(target)?.type === "entity-child" && tables.has(owner));
    const line = lineage(target);
    const end = line.findIndex((owner) => owner !== target && inherited(owner));
    return readType(target, end < 0 ? line : line.slice(0, end), tables.get(target), reading);
  };
  const stored = withOpposites(entities.map(read), reading);
  const types = [...plain.map((target) => asImplemented(read(target), stored)), ...stored];

  const used = new Set([...types, ...sdl.types].flatMap(({ fields }) => fields.map(({ type }) => type.name)));
  return {
    types,
    enums: graphql.enums
      .filter(({ name, enumObj }) => used.has(name) && !generated.has(enumObj))
      .map((type) => readOwnEnum(type, reading)),
    scalars: [...catalog.scalars]
      .filter((scalar) => !generated.has(scalar) && optionsOf(scalar).scalar)
      .map(readScalar),
  };
}

/** An interface keeps the fields that are stored, with the scalars that their columns decide. */
function asImplemented(type: TypeDeclaration, entities: readonly TypeDeclaration[]): TypeDeclaration {
  const stored = entities.filter((entity) => entity.implements.includes(type.name)).flatMap(({ fields }) => fields);
  const fields = type.fields.flatMap((field) => {
    const own = stored.find(({ name }) => name === field.name);
    return own
      ? { ...field, type: isScalarName(own.type.name) ? { ...field.type, name: own.type.name } : field.type }
      : [];
  });
  return { ...type, fields };
}

/** The interfaces that a class names or extends, directly or not. */
function interfacesOf(target: EntityClass, reading: Reading): EntityClass[] {
  const { catalog } = reading;
  const bases = lineage(target).filter(
    (owner) =>
      owner !== target && (catalog.isInterface(owner) || about(catalog.registry.orm.inheritances, [owner]).length > 0),
  );
  const named = lineage(target)
    .flatMap((owner) => catalog.typeOf(owner)?.interfaceClasses ?? [])
    .flatMap((other) => lineage(other).slice(0, 1));
  return [...new Set([...bases, ...named, ...named.flatMap((other) => interfacesOf(other, reading))])];
}

function readType(
  target: EntityClass,
  owners: readonly EntityClass[],
  table: Table | undefined,
  reading: Reading,
): TypeDeclaration {
  const { catalog } = reading;
  const { orm, graphql } = catalog.registry;
  const name = catalog.nameOf(target) ?? target.name;
  const location = reading.locate(target);
  const options = owners
    .toReversed()
    .reduce((merged, owner) => ({ ...merged, ...optionsOf(owner) }), optionsOf(target));
  const discriminator = discriminatorOf([target], orm);
  const fields = propertiesOf(name, owners, reading).flatMap(
    (property) => readField(property, table !== undefined, reading) ?? [],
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
    ...(table ? readTable(table, owners, reading) : []),
    ...authorization(about(graphql.authorizedResolver, owners)[0]?.roles),
  ];
  return {
    kind: discriminator || !table ? "interface" : "type",
    name,
    description: catalog.typeOf(target)?.description ?? options.description,
    implements: [
      ...(options.implements ?? []),
      ...interfacesOf(target, reading).map((other) => catalog.nameOf(other) ?? other.name),
    ],
    directives: withOptions(implied, options).map((use) => ({ ...use, location })),
    fields,
    location,
  };
}

/** Undefined for what is not stored: getters, methods and other properties that only TypeGraphQL knows. */
function readField(property: Property, ofEntity: boolean, reading: Reading): FieldDeclaration | undefined {
  const { name, subject, field, column, relation, options, owners, location } = property;
  const { catalog, problems } = reading;
  const stored = column ?? relation ?? options.computed ?? options.extra ?? options.retired ?? options.relation;
  if ((ofEntity && !stored) || options.addedBy !== undefined) return undefined;
  // An interface that is no entity only promises its fields; each entity says how they are stored.
  const [implied, directives] = !ofEntity
    ? []
    : relation
      ? readRelation(property, relation, reading)
      : column
        ? readColumn(property, column, reading)
        : [];
  let type = implied ?? (field && catalog.referenceOf(field));
  try {
    if (options.type !== undefined) type = parseReference(options.type);
  } catch (error) {
    problems.push({
      location,
      message: `The type of ${subject} cannot be read: ${messageOf(error)}`,
      mend: 'Write it as in GraphQL, such as "[String!]!".',
    });
  }
  if (!type || (!ofEntity && !field)) {
    if (ofEntity)
      problems.push({ location, message: `${subject} has no type.`, mend: "Name it with @Field(() => String)." });
    return undefined;
  }
  if (field && field.schemaName !== name) {
    const mend = `Name the property ${field.schemaName}, and keep its column with @Column({ name: "${column ? columnNameOf(column) : name}" }).`;
    problems.push({ location, message: `${subject} is stored, so @Field cannot give it another name.`, mend });
  }
  const secret =
    !field && options.type === undefined && !options.password && !options.retired && !column?.options.primary;
  const roles = about(catalog.registry.graphql.authorizedFields, owners).find(
    ({ fieldName }) => fieldName === name,
  )?.roles;
  const all = [
    ...(directives ?? []),
    ...(secret ? [directive("hidden")] : []),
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
