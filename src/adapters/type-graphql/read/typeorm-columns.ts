// The columns that TypeORM creates on MySQL, MariaDB and SQLite, so that an application's classes map its tables.

import type { ScalarName } from "../../../core/scalars/names";
import type { OrmColumn } from "../typeorm-metadata";

export interface TypeormColumn {
  /** Undefined for the default column of the field's type. */
  readonly type?: string;
  readonly length?: number;
  readonly precision?: number;
  readonly scale?: number;
  readonly scalar: ScalarName;
}

const IMPLIED_TYPES = new Map<unknown, string>([
  [String, "varchar"],
  [Number, "integer"],
  [Boolean, "boolean"],
  [Date, "datetime"],
  [BigInt, "bigint"],
  [Buffer, "blob"],
]);

const SYNONYMS = new Map([
  ["simple-json", "text"],
  ["simple-array", "text"],
  ["uuid", "varchar"],
]);

const MYSQL_SYNONYMS = new Map([
  ...SYNONYMS,
  ...["bool", "boolean"].map((name) => [name, "tinyint"] as const),
  ...["real", "double precision"].map((name) => [name, "double"] as const),
  ...["dec", "numeric", "fixed"].map((name) => [name, "decimal"] as const),
  ...["nvarchar", "national varchar"].map((name) => [name, "varchar"] as const),
  ...["nchar", "national char"].map((name) => [name, "char"] as const),
]);

/** The scalar for each of TypeORM's types. Any other is a String. */
const SCALARS: readonly (readonly [RegExp, ScalarName])[] = [
  [/^(bigint|int8|unsigned big int)$/, "BigInt"],
  [/^((tiny|small|medium)?int(2|eger)?|year)$/, "Int"],
  [/^(float|double|real)/, "Float"],
  [/^(dec|numeric|fixed)/, "Decimal"],
  [/^bool/, "Boolean"],
  [/^uuid$/, "UUID"],
  [/^(datetime|timestamp)$/, "DateTime"],
  [/^date$/, "Date"],
  [/^time$/, "LocalTime"],
  [/json/, "JSON"],
  [/blob|binary/, "Bytes"],
];

export function sizeOf({ length, precision, scale }: OrmColumn["options"]): Omit<TypeormColumn, "type" | "scalar"> {
  return { length: length === undefined ? undefined : Number(length), precision: precision ?? undefined, scale };
}

/** `declared` is the type that the decorator names or implies, and `jsType` is the property's class. */
export function typeormColumn(
  { options, mode }: OrmColumn,
  declared: string | undefined,
  jsType: unknown,
  isMysql: boolean,
): TypeormColumn {
  const named = declared ?? IMPLIED_TYPES.get(jsType) ?? "varchar";
  const isFlag = jsType === Boolean && /^(tinyint|bit)$/.test(named);
  const scalar = isFlag ? "Boolean" : (SCALARS.find(([pattern]) => pattern.test(named))?.[1] ?? "String");
  const type = (isMysql ? MYSQL_SYNONYMS : SYNONYMS).get(named) ?? named;
  const { length, precision, scale } = sizeOf(options);
  if (type.endsWith("enum")) return { scalar };
  if (!isMysql) return { type, length, precision, scale, scalar };

  const column = { type: options.unsigned ? `${type} unsigned` : type, length, precision, scale, scalar };
  if (type === "varchar" || type === "varbinary") return { ...column, length: length ?? (named === "uuid" ? 36 : 255) };
  if (type === "decimal") return { ...column, precision: precision ?? 10, scale: scale ?? 0 };
  if (/^(datetime|timestamp|time)$/.test(type))
    return { ...column, precision: precision ?? (mode === "createDate" || mode === "updateDate" ? 6 : 0) };
  return column;
}
