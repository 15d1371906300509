import type { DatabaseTypes } from "../../../core/model/database-types";
import type { DirectiveUse, TypeReference } from "../../../core/model/declarations";
import { isScalarName, SCALAR_NAMES, type ScalarName } from "../../../core/scalars/names";
import { directive } from "../decorator";
import { PRINTED_TYPES } from "../print/typeorm-decorators";
import { columnNameOf, entriesFor, type OrmColumn } from "../typeorm-metadata";
import { enumMembers } from "./enums";
import { isPostgres, wasGenerated, type Property, type ReadContext } from "./property";
import { sizeOf, typeormColumn, type TypeormColumn } from "./typeorm-columns";

/** The scalar whose default column a property gets if it names no type. A `Date` is an instant, so it has a time zone. */
const IMPLIED_SCALARS = new Map<unknown, ScalarName>([
  [Number, "Int"],
  [Boolean, "Boolean"],
  [Date, "DateTime"],
  [BigInt, "BigInt"],
  [Buffer, "Bytes"],
]);

/** The column's type takes precedence over these: TypeGraphQL makes every number a Float, and any key may be an ID. */
const GENERIC_TYPES = ["String", "Float", "Int", "ID"];

/** The SQL for a random UUID, by the database's name. */
const RANDOM_UUID: Partial<Record<string, string>> = {
  PostgreSQL: "gen_random_uuid()",
  MySQL: "uuid()",
  SQLite: `lower(${[4, 2, 2, 2, 6].map((bytes) => `hex(randomblob(${bytes}))`).join(" || '-' || ")})`,
};

const ROLES = new Map([
  ["createDate", "createdAt"],
  ["updateDate", "updatedAt"],
  ["deleteDate", "softDelete"],
  ["version", "version"],
]);

/** Returns the type and directives that `@Column`, `@PrimaryColumn` or another column decorator implies. */
export function readColumn(
  property: Property,
  column: OrmColumn,
  context: ReadContext,
): [TypeReference, DirectiveUse[]] {
  const { options, mode } = column;
  const fieldType = property.field && context.graphql.referenceOf(property.field);
  const graphqlName = options.enum ? context.graphql.nameOf(options.enum) : fieldType?.name;
  const generated = entriesFor(context.orm.generations, property.owners).find(
    (entry) => entry.propertyName === property.name,
  );
  const isGeneric = graphqlName === undefined || GENERIC_TYPES.includes(graphqlName);
  const isUuid = generated?.strategy === "uuid";
  const declaredType = typeof options.type === "string" ? options.type : isUuid ? "uuid" : undefined;
  const { scalar: stored, ...format } = isPostgres(context)
    ? postgresColumn(column, declaredType, isGeneric, property, context.types)
    : otherColumn(column, declaredType, property, context);
  const name = !isGeneric || (graphqlName === "ID" && stored === "UUID") ? graphqlName : stored;
  const type = {
    name,
    list: options.array ?? false,
    required: !options.nullable && mode !== "deleteDate",
    nullableItems: fieldType?.nullableItems ?? false,
  };

  checkColumn(property, column, graphqlName, context);
  if (options.query) return [type, [directive("computed", { sql: computedSql(options.query, property, context) })]];
  const role = ROLES.get(mode);
  return [
    type,
    [
      directive("column", { name: columnNameOf(column), ...format, collation: options.collation }),
      ...(options.primary
        ? [directive("id", generated || options.default !== undefined ? {} : { generated: false })]
        : []),
      ...(generated && !options.primary
        ? [directive("default", isUuid ? { sql: RANDOM_UUID[context.types.databaseName] } : { database: true })]
        : []),
      ...(role ? [directive(role)] : defaultOf(column, property)),
      ...(options.asExpression ? [directive("computed", { sql: options.asExpression, stored: true })] : []),
      ...(options.insert === false && options.update === false ? [directive("readOnly")] : []),
    ],
  ];
}

function postgresColumn(
  column: OrmColumn,
  declared: string | undefined,
  isGeneric: boolean,
  property: Property,
  types: DatabaseTypes,
): TypeormColumn {
  const type = declared ?? (isGeneric ? impliedColumnType(jsTypeOf(column, property), types) : undefined);
  return {
    type: type === "simple-json" ? "text" : type?.endsWith("enum") ? undefined : type,
    ...sizeOf(column.options),
    scalar: type === undefined ? "String" : scalarOfColumn(type, property, types),
  };
}

/**
 * A generated class names PostgreSQL's types on every database. Once it is moved to entities/, it must keep the columns
 * that the SDL gave it, and its `@Espalier` has any type that the SDL named.
 */
function otherColumn(
  column: OrmColumn,
  declared: string | undefined,
  property: Property,
  { types, graphql }: ReadContext,
): TypeormColumn {
  if (!wasGenerated(property) || !PRINTED_TYPES.has(declared)) {
    const found = typeormColumn(column, declared, jsTypeOf(column, property), types.databaseName !== "SQLite");
    // An enum or a scalar of the user's own decides its column, unless the decorator names one.
    const name = property.field && graphql.referenceOf(property.field)?.name;
    return declared === undefined && name !== undefined && !GENERIC_TYPES.includes(name) && !isScalarName(name)
      ? { scalar: found.scalar }
      : found;
  }
  const name = (property.field && graphql.referenceOf(property.field)?.name) ?? "";
  return { ...sizeOf(column.options), scalar: isScalarName(name) ? name : "String" };
}

function jsTypeOf({ options, mode }: OrmColumn, { designType }: Property): unknown {
  if (mode === "version") return Number;
  return ROLES.has(mode) ? Date : typeof options.type === "function" ? options.type : designType;
}

function impliedColumnType(jsType: unknown, types: DatabaseTypes): string | undefined {
  if (jsType === String) return "varchar";
  const base = IMPLIED_SCALARS.get(jsType);
  return base && types.defaultType({ kind: "scalar", base });
}

/** Returns the scalar that a column type is the default for, or else the first that it can hold, or else String. */
function scalarOfColumn(ormType: string, { designType }: Property, types: DatabaseTypes): ScalarName {
  if (ormType === "simple-json") return "JSON";
  if (ormType === "timestamp" && designType === Date) return "DateTime";
  const type = types.parseType(ormType)?.type;
  if (type === undefined || types.categoryOf(type) === "text") return "String";
  const scalars = SCALAR_NAMES.filter((name) => name !== "ID" && types.typesFor(name)?.includes(type));
  return scalars.find((base) => types.defaultType({ kind: "scalar", base }) === type) ?? scalars[0] ?? "String";
}

function defaultOf({ options }: OrmColumn, { field }: Property): DirectiveUse[] {
  const value: unknown = options.default;
  if (value === undefined || value === null) return [];
  if (typeof value === "function") return [directive("default", { sql: (value as () => string)() })];
  const type: unknown = options.enum ?? field?.getType();
  const members = typeof type === "object" && type && !("serialize" in type) ? enumMembers(type) : [];
  const literal = (item: unknown): unknown =>
    typeof item === "bigint" ? String(item) : (members.find(([, stored]) => stored === item)?.[0] ?? item);
  return [directive("default", { value: options.array && Array.isArray(value) ? value.map(literal) : literal(value) })];
}

/** Returns the SQL of a `@VirtualColumn`, with `{field}` in place of each column that it names through the alias. */
function computedSql(query: (alias: string) => string, { owners }: Property, { orm }: ReadContext): string {
  const columns = entriesFor(orm.columns, owners);
  return query("\0").replace(/["`]?\0["`]?\.(?:["`]([^"`]+)["`]|(\w+))/g, (_, quoted?: string, plain?: string) => {
    const name = quoted ?? plain;
    return `{${columns.find((column) => columnNameOf(column) === name)?.propertyName ?? name ?? ""}}`;
  });
}

function checkColumn(
  { subject, location }: Property,
  { options }: OrmColumn,
  graphqlName: string | undefined,
  context: ReadContext,
): void {
  const { problems } = context;
  const report = (what: string, hint: string): void =>
    void problems.push({ location, message: `${subject} ${what}.`, hint });
  if (options.transformer) {
    report(
      "has a transformer, which the API would not apply",
      "Give it a scalar of your own with a codec (defineScalar).",
    );
  }
  if (options.type === "simple-array") {
    const list = '{ type: "text", array: true }';
    const asText = `Use { type: "text" } to serve the stored text. For a list, convert it to JSON, and then use ${list}.`;
    report("is a simple-array", isPostgres(context) ? `Use ${list}.` : asText);
  }
  if (options.type === "set")
    report("is a set", `Use @Espalier({ column: { type: "set('a','b')" } }) on a text column.`);
  if (options.enum && graphqlName === undefined) {
    report("has an enum without a GraphQL name", "Use a TypeScript enum, and pass it to registerEnumType.");
  }
}
