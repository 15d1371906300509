import type { DatabaseTypes } from "../../../core/model/database-types";
import type { DirectiveUse, TypeReference } from "../../../core/model/declarations";
import { SCALAR_NAMES, type ScalarName } from "../../../core/scalars/names";
import { directive } from "../decorator";
import { columnNameOf, entriesFor, type OrmColumn } from "../typeorm-metadata";
import { enumMembers } from "./enums";
import type { Property, ReadContext } from "./property";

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

const ROLES = new Map([
  ["createDate", "createdAt"],
  ["updateDate", "updatedAt"],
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
  const uuidType =
    generated?.strategy === "uuid" ? context.types.defaultType({ kind: "scalar", base: "UUID" }) : undefined;
  const declaredType = typeof options.type === "string" ? options.type : uuidType;
  const isGeneric = graphqlName === undefined || GENERIC_TYPES.includes(graphqlName);
  const sqlType = declaredType ?? (isGeneric ? impliedColumnType(column, property, context.types) : undefined);
  const stored = sqlType === undefined ? "String" : scalarOfColumn(sqlType, property, context.types);
  const name = !isGeneric || (graphqlName === "ID" && stored === "UUID") ? graphqlName : stored;
  const type = {
    name,
    list: options.array ?? false,
    required: !options.nullable,
    nullableItems: fieldType?.nullableItems ?? false,
  };

  checkColumn(property, column, graphqlName, context);
  if (options.query) return [type, [directive("computed", { sql: computedSql(options.query, property, context) })]];
  const role = ROLES.get(mode);
  const columnType = sqlType === "simple-json" ? "text" : sqlType?.endsWith("enum") ? undefined : sqlType;
  const { precision, scale, length } = options;
  return [
    type,
    [
      directive("column", {
        name: columnNameOf(column),
        type: columnType,
        length: length === undefined ? undefined : Number(length),
        precision: precision ?? undefined,
        scale,
      }),
      ...(options.primary
        ? [directive("id", generated || options.default !== undefined ? {} : { generated: false })]
        : []),
      ...(generated && !options.primary
        ? [directive("default", generated.strategy === "uuid" ? { sql: "gen_random_uuid()" } : { database: true })]
        : []),
      ...(role ? [directive(role)] : defaultOf(column, property)),
      ...(options.asExpression ? [directive("computed", { sql: options.asExpression, stored: true })] : []),
      ...(options.insert === false && options.update === false ? [directive("readOnly")] : []),
    ],
  ];
}

function impliedColumnType(
  { options, mode }: OrmColumn,
  { designType }: Property,
  types: DatabaseTypes,
): string | undefined {
  const jsType = mode === "version" ? Number : ROLES.has(mode) ? Date : (options.type ?? designType);
  // TypeORM gives a string this type on every database.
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
  return query("\0").replace(/"?\0"?\.(?:"([^"]+)"|(\w+))/g, (_, quoted?: string, plain?: string) => {
    const name = quoted ?? plain;
    return `{${columns.find((column) => columnNameOf(column) === name)?.propertyName ?? name ?? ""}}`;
  });
}

function checkColumn(
  { subject, location }: Property,
  { options, mode }: OrmColumn,
  graphqlName: string | undefined,
  { problems }: ReadContext,
): void {
  const report = (what: string, hint: string): void =>
    void problems.push({ location, message: `${subject} ${what}.`, hint });
  if (options.transformer) {
    report(
      "has a transformer, which the API would not apply",
      "Give it a scalar of your own with a codec (defineScalar).",
    );
  }
  if (options.type === "simple-array") report("is a simple-array", 'Use { type: "text", array: true }.');
  if (options.enum && graphqlName === undefined) {
    report("has an enum without a GraphQL name", "Use a TypeScript enum, and pass it to registerEnumType.");
  }
  if (mode === "deleteDate") {
    report(
      "is a @DeleteDateColumn, but the API would serve deleted rows",
      "Make it a nullable @Column, and hide those rows with @require.",
    );
  }
}
