import type { DirectiveUse, TypeReference } from "../../../core/model/declarations";
import { directive } from "../directives";
import { enumMembers } from "./generated";
import { about, columnNameOf, type Property, type Reading } from "./property";

type Column = NonNullable<Property["column"]>;

/** The scalar that each of TypeORM's column types holds. Any other is a String in its text form. */
const SCALAR_COLUMNS = {
  Int: "int int2 int4 integer smallint",
  BigInt: "int8 bigint",
  Float: "float float4 float8 real double_precision",
  Decimal: "decimal numeric money",
  Boolean: "bool boolean",
  UUID: "uuid",
  DateTime: "timestamptz timestamp_with_time_zone",
  LocalDateTime: "timestamp timestamp_without_time_zone",
  Date: "date",
  LocalTime: "time time_without_time_zone",
  Duration: "interval",
  JSON: "json jsonb simple-json",
  Bytes: "bytea",
};

const SCALAR_OF_COLUMN = new Map(
  Object.entries(SCALAR_COLUMNS).flatMap(([scalar, types]) =>
    types.split(" ").map((type) => [type.replaceAll("_", " "), scalar]),
  ),
);

/** The column that TypeORM gives a property that names none. A `Date` is an instant, so it gets a zone. */
const IMPLIED_COLUMNS = new Map<unknown, string>([
  [String, "varchar"],
  [Number, "integer"],
  [Boolean, "boolean"],
  [Date, "timestamptz"],
  [BigInt, "bigint"],
  [Buffer, "bytea"],
]);

/** These say less than a column's type does: TypeGraphQL makes every number a Float, and any key may be an ID. */
const VAGUE_TYPES = ["String", "Float", "Int", "ID"];

const ROLES = new Map([
  ["createDate", "createdAt"],
  ["updateDate", "updatedAt"],
  ["version", "version"],
]);

/** The type and directives that a `@Column` and its kin imply. */
export function readColumn(property: Property, column: Column, reading: Reading): [TypeReference, DirectiveUse[]] {
  const { options, mode } = column;
  const given = property.field && reading.catalog.referenceOf(property.field);
  const named = options.enum ? reading.catalog.nameOf(options.enum) : given?.name;
  const generated = about(reading.catalog.registry.orm.generations, property.owners).find(
    (entry) => entry.propertyName === property.name,
  );
  const said = typeof options.type === "string" ? options.type : generated?.strategy === "uuid" ? "uuid" : undefined;
  const vague = named === undefined || VAGUE_TYPES.includes(named);
  const sqlType = said ?? (vague ? impliedColumn(column, property) : undefined);
  const stored =
    sqlType === "timestamp" && property.designType === Date ? "DateTime" : SCALAR_OF_COLUMN.get(sqlType ?? "");
  const name = vague ? (named === "ID" && stored === "UUID" ? named : (stored ?? "String")) : named;
  const type = {
    name,
    list: options.array ?? false,
    required: !options.nullable,
    nullableItems: given?.nullableItems ?? false,
  };

  checkColumn(property, column, named, reading);
  if (options.query) return [type, [directive("computed", { sql: computedSql(options.query, property, reading) })]];
  const role = ROLES.get(mode);
  const physical = sqlType === "simple-json" ? "text" : sqlType?.endsWith("enum") ? undefined : sqlType;
  const { precision, scale, length } = options;
  return [
    type,
    [
      directive("column", {
        name: columnNameOf(column),
        type: physical,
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

function impliedColumn({ options, mode }: Column, { designType }: Property): string | undefined {
  if (mode === "version") return "integer";
  return ROLES.has(mode) ? "timestamptz" : IMPLIED_COLUMNS.get(options.type ?? designType);
}

function defaultOf({ options }: Column, { field }: Property): DirectiveUse[] {
  const value: unknown = options.default;
  if (value === undefined || value === null) return [];
  if (typeof value === "function") return [directive("default", { sql: (value as () => string)() })];
  const type: unknown = options.enum ?? field?.getType();
  const members = typeof type === "object" && type && !("serialize" in type) ? enumMembers(type) : [];
  const literal = (item: unknown): unknown =>
    typeof item === "bigint" ? String(item) : (members.find(([, stored]) => stored === item)?.[0] ?? item);
  return [directive("default", { value: options.array && Array.isArray(value) ? value.map(literal) : literal(value) })];
}

/** `@VirtualColumn`'s SQL, with `{field}` for each column that it names through its alias. */
function computedSql(query: (alias: string) => string, { owners }: Property, { catalog }: Reading): string {
  const columns = about(catalog.registry.orm.columns, owners);
  return query("\0").replace(/"?\0"?\.(?:"([^"]+)"|(\w+))/g, (_, quoted?: string, plain?: string) => {
    const name = quoted ?? plain;
    return `{${columns.find((column) => columnNameOf(column) === name)?.propertyName ?? name ?? ""}}`;
  });
}

function checkColumn(
  { subject, location }: Property,
  { options, mode }: Column,
  named: string | undefined,
  { problems }: Reading,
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
  if (options.enum && named === undefined) {
    report("has an enum without a GraphQL name", "Use a TypeScript enum, and pass it to registerEnumType.");
  }
  if (mode === "deleteDate") {
    report(
      "is a @DeleteDateColumn, but the API would serve deleted rows",
      "Make it a nullable @Column, and hide those rows with @require.",
    );
  }
}
