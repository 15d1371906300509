import { useFolders } from "../support";

const { load, problemsOf } = useFolders();

const SCALARS = {
  Int: ["int", "int2", "int4", "integer", "smallint"],
  BigInt: ["int8", "bigint"],
  Float: ["float", "float4", "float8", "real", "double precision"],
  Decimal: ["decimal", "numeric", "money"],
  Boolean: ["bool", "boolean"],
  UUID: ["uuid"],
  DateTime: ["timestamptz", "timestamp with time zone"],
  LocalDateTime: ["timestamp", "timestamp without time zone"],
  Date: ["date"],
  LocalTime: ["time", "time without time zone"],
  Duration: ["interval"],
  JSON: ["json", "jsonb", "simple-json"],
  Bytes: ["bytea"],
  String: ["text", "varchar", "character varying", "char", "citext", "inet", "timetz"],
};

const entityWith = (properties: string[], before = "") => ({
  "entities/row.ts": `import { Column, Entity, PrimaryColumn } from "typeorm"; ${before}
    @Entity() export class Row { @PrimaryColumn() id!: number; ${properties.join(" ")} }`,
});
const fieldsOf = (properties: string[]) => load(entityWith(properties)).model.entities[0].fields.slice(1);

test("a column's type decides the scalar of a hand-written field", () => {
  const cases = Object.entries(SCALARS).flatMap(([scalar, types]) => types.map((type) => [type, scalar]));
  const fields = fieldsOf(cases.map(([type], index) => `@Column("${type}") c${index}!: string;`));
  expect(fields.map(({ type }, index) => [cases[index][0], type.base])).toEqual(cases);
});

test("without one, the property's TypeScript type decides both", () => {
  const types = ["string", "number", "boolean", "Date", "bigint", "Buffer"];
  const fields = fieldsOf([
    ...types.map((type, index) => `@Column() c${index}!: ${type};`),
    '@Column("timestamp") at!: Date;',
  ]);
  expect(fields.map(({ type, format }) => `${type.base} ${format.type}`)).toEqual([
    "String character varying",
    "Int integer",
    "Boolean boolean",
    "DateTime timestamp with time zone",
    "BigInt bigint",
    "Bytes bytea",
    "DateTime timestamp without time zone",
  ]);
});

test("a native enum cannot have numbers for values", () => {
  const size = 'enum Size { S, L } require("type-graphql").registerEnumType(Size, { name: "Size" });';
  expect(problemsOf(entityWith(['@Column({ type: "enum", enum: Size }) size!: Size;'], size))).toContainEqual(
    expect.stringContaining("Size has numbers for values, which a PostgreSQL enum cannot hold."),
  );
});
