import type { Declarations, TypeDeclaration } from "../../../core/model/declarations";
import { isScalarName } from "../../../core/scalars/names";
import { lineage } from "../classes";
import { optionsOf } from "../decorator";
import { authorization, directive, withOptions } from "../directives";
import { parseReference } from "./catalog";
import { readOwnEnum } from "./enum";
import { readField } from "./field";
import { readScalar } from "./generated";
import { withOpposites } from "./junctions";
import { about, propertiesOf, type Reading } from "./property";
import { discriminatorOf, readTable, type Table } from "./table";
import type { EntityClass } from "../../../engine/request/entity-classes";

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
