// How each scalar is stored in MySQL and MariaDB.

import { badInput } from "../../../core/common/errors";
import { isJsonObject, isLosslessNumber, parseJson } from "../../../core/common/json";
import type { StoredSpec } from "../../../core/model/database-types";
import type { ColumnFormat } from "../../../core/model/model";
import type { ScalarName } from "../../../core/scalars/names";
import { parseListText } from "../../../core/values/list-text";
import type { Product } from "../../portable/database";
import { raw, sql, type Sql } from "../../portable/sql";
import { familyOfScalar, limitsOf, typeAnswers } from "../../portable/values/column-types";
import {
  booleanStorage,
  bytesStorage,
  durationStorage,
  jsonStorage,
  momentStorage,
  uuidStorage,
  type MomentRange,
} from "../../portable/values/scalars";
import { checking, type Storage, type StorageSyntax } from "../../portable/values/storage";
import { literal } from "../sql";
import { columns, MAX_JSON_DEPTH, NATIVE_UUID, type ActualColumn } from "./actual-column";
import { MAX_DECIMAL, membersOf, MYSQL_TYPES } from "./column-types";
import { withDurationOrder } from "./durations";
import { asDecimal, asDouble, computedDecimal, doubleStorage, exactStorage } from "./numbers";
import { checkSet, exactText, inCharset, stringStorage } from "./text";

const { typesFor } = typeAnswers(MYSQL_TYPES);

export function mysqlStorageSyntax(product: Product): StorageSyntax {
  return {
    table: MYSQL_TYPES,
    columns,
    literal,
    column(base, format, spec) {
      // An average is text, since only that can have the decimals of each value.
      if (base === "Decimal" && !spec?.source && format.type === "decimal" && format.precision === undefined) {
        return computedDecimal({});
      }
      const actual = spec && columns.of(spec);
      return columnStorage(product, base, actual ? narrowed(base, format, actual.format) : format, actual, spec);
    },
    expression: (base, format) => expressionStorage(product, base, format),
    listColumn: (list, spec) => listColumn(product, list, spec),
    unquote: (json) => exactText(product, sql`IF(JSON_TYPE(${json}) = 'NULL', NULL, JSON_UNQUOTE(${json}))`),
    onlyArray: (json) => sql`IF(JSON_TYPE(${json}) = 'ARRAY', ${json}, NULL)`,
    matchesRegExp: (text, pattern) => sql`${text} REGEXP ${literal(pattern)}`,
    fromWire(base, text) {
      if (base === "Boolean") return sql`(${text} = 'true')`;
      if (base === "Bytes") return sql`FROM_BASE64(${text})`;
      if (base !== "DateTime") return text;
      const zoned = sql`REPLACE(${text}, 'Z', '+00:00')`;
      return sql`(CAST(LEFT(${zoned}, CHAR_LENGTH(${zoned}) - 6) AS DATETIME(6)) - INTERVAL RIGHT(${zoned}, 6) HOUR_MINUTE)`;
    },
  };
}

const least = (a?: number, b?: number) => (a === undefined || b === undefined ? (a ?? b) : Math.min(a, b));

/** Gives a format that holds only what both the model and the actual column allow. */
function narrowed(base: ScalarName, model: ColumnFormat, actual: ColumnFormat): ColumnFormat {
  const family = MYSQL_TYPES.known.get(actual.type)?.family;
  if (family !== undefined && typesFor(base)?.includes(actual.type) === false) return model;
  if (model.type === "jsonb" && actual.type === "longtext") return model;
  if (actual.precision === MAX_DECIMAL.precision && actual.scale === MAX_DECIMAL.scale && model.type === actual.type) {
    return model;
  }
  const scale = least(model.scale, actual.scale);
  const wholeDigits = ({ precision, scale = 0 }: ColumnFormat) =>
    precision === undefined ? undefined : precision - scale;
  const digits = least(wholeDigits(model), wholeDigits(actual));
  return {
    type: actual.type,
    length: family === "text" ? least(model.length, actual.length) : actual.length,
    precision: family === "integer" || digits === undefined ? undefined : digits + (scale ?? 0),
    scale: family === "integer" ? undefined : scale,
    round: model.round,
  };
}

const signed = (value: Sql) => sql`CAST(${value} AS SIGNED)`;

function columnStorage(
  product: Product,
  base: ScalarName,
  format: ColumnFormat,
  actual?: ActualColumn,
  spec?: StoredSpec,
): Storage {
  const { type } = format;
  const limits = limitsOf(MYSQL_TYPES, type === "boolean" ? { type: "tinyint" } : format);
  const family = MYSQL_TYPES.known.get(type)?.family;
  const isOptional = spec?.required === false;
  const asText = (storage: Storage): Storage =>
    family === "text" ||
    actual?.charset !== undefined ||
    type === "enum" ||
    ["uuid", "interval", "jsonb"].includes(type)
      ? inCharset(product, storage, actual)
      : { ...inCharset(product, storage), read: (stored) => exactText(product, stored) };

  switch (familyOfScalar(base)) {
    case "text": {
      const storage = asText(stringStorage(base, type, limits, actual));
      // MariaDB sorts a char with its padding, which comes after a tab, although `<` leaves it out.
      const sortsPadded = product === "mariadb" && type === "char" && !storage.exact;
      return sortsPadded
        ? { ...storage, order: { rank: (value) => sql`CONCAT(${value})`, decidesEquality: false } }
        : storage;
    }
    case "integer":
    case "decimal":
      return exactStorage(base, type, limits);
    case "float":
      return doubleStorage(format);
    case "boolean": {
      const storage = { ...booleanStorage(), typed: signed };
      return type === "bit" ? { ...storage, read: (stored) => sql`(${stored} + 0)`, assigned: signed } : storage;
    }
    case "uuid":
      if (family === "bytes") return { ...uuidStorage({}, true), typed: asBinary };
      if (type === NATIVE_UUID) return nativeUuid(product);
      // A collation that ignores case only finds other spellings of the same UUID.
      return { ...asText(uuidStorage(limits, false)), exact: undefined, neighbour: undefined };
    case "bytes": {
      const storage = blobStorage(format, limits.maxBytes);
      // The driver would parse a spatial value or a vector.
      return family === "bytes" ? storage : { ...storage, read: asBinary };
    }
    case "json": {
      const json = jsonStorage(limits, type === "jsonb" || type === "json");
      const form = checking(json.form, (text) => checkJson(parseJson(text), actual, type === "json"));
      return { ...asText({ ...json, form }), nullCell: isOptional && actual?.notNull ? "null" : undefined };
    }
    case "duration":
      return withDurationOrder(asText(durationStorage(limits)));
    case "time":
      // MySQL would take the parameter as a date and time, and 24:00 as midnight.
      return { ...momentStorage(base, limits), typed: (value) => sql`CAST(CAST(${value} AS CHAR) AS TIME(6))` };
    case "date":
    case "datetime":
      return dateStorage(base, format, isOptional, actual?.notNull === true);
  }
}

function asBinary(value: Sql): Sql {
  return sql`CAST(${value} AS BINARY)`;
}

/** MariaDB's own type sorts the parts of a UUID in another order than its text. */
function nativeUuid(product: Product): Storage {
  const rank = (value: Sql) => exactText(product, value);
  return {
    ...uuidStorage({}, false),
    order: { rank, decidesEquality: false },
    aggregates: { min: (value) => sql`min(${rank(value)})`, max: (value) => sql`max(${rank(value)})` },
  };
}

function blobStorage({ type, length }: ColumnFormat, maxBytes = length): Storage {
  const storage = bytesStorage();
  const check = (text: string) => {
    const size = (text.length - "\\x".length) / 2;
    if (type === "binary" && size !== length) throw badInput(`The column holds exactly ${length ?? 1} bytes.`);
    if (maxBytes !== undefined && size > maxBytes) throw badInput(`At most ${maxBytes} bytes fit.`);
  };
  return { ...storage, form: checking(storage.form, check), typed: asBinary };
}

/** MySQL parses every number as a 64-bit integer or a double, and its own `json` type keeps only that. */
function checkJson(value: unknown, actual: ActualColumn | undefined, isNative: boolean, depth = 0): void {
  const maxDepth = actual?.maxJsonDepth ?? MAX_JSON_DEPTH.mysql;
  if (isLosslessNumber(value)) {
    const text = value.toString();
    const fits64 = /^-?\d+$/.test(text) && BigInt(text) >= -(2n ** 63n) && BigInt(text) < 2n ** 64n;
    if (isNative && !fits64) throw badInput("The column is a json, which would round a number of this many digits.");
    if (maxDepth === MAX_JSON_DEPTH.mysql && !Number.isFinite(Number(text))) {
      throw badInput("MySQL takes no number in JSON that is larger than a Float.");
    }
  } else if (Array.isArray(value) || isJsonObject(value)) {
    if (depth >= maxDepth) throw badInput(`On this database, a JSON value can be nested at most ${maxDepth} deep.`);
    for (const item of Object.values(value)) checkJson(item, actual, isNative, depth + 1);
  }
}

const TIMESTAMPS: MomentRange = ["1970-01-01 00:00:01", "2038-01-19 03:14:07.999999"];

/** In an optional field, the zero date of old applications stands for null. */
function dateStorage(base: ScalarName, format: ColumnFormat, isOptional: boolean, notNull: boolean): Storage {
  const moments = momentStorage(
    base,
    limitsOf(MYSQL_TYPES, format),
    format.type === "timestamp" ? TIMESTAMPS : undefined,
  );
  const type = raw(base === "Date" ? "DATE" : "DATETIME(6)");
  const storage: Storage = { ...moments, typed: (value) => sql`CAST(${value} AS ${type})` };
  if (!isOptional) return storage;
  return {
    ...storage,
    read: (stored) => sql`CASE WHEN ${stored} + 0 <> 0 THEN ${stored} END`,
    readsAsNull: sql`'0000-00-00'`,
    selectsStored: true,
    text: (cell) => (typeof cell === "string" && /^0000-00-00[ 0:.]*$/.test(cell) ? null : moments.text(cell)),
    nullCell: notNull ? "0000-00-00" : undefined,
  };
}

function expressionStorage(product: Product, base: ScalarName, format: ColumnFormat): Storage {
  if (base === "Decimal") return computedDecimal(limitsOf(MYSQL_TYPES, format));
  const storage = columnStorage(product, base, format);
  switch (familyOfScalar(base)) {
    case "integer":
      // A number that is too large is then an error on its field alone.
      return { ...storage, read: (value) => asDecimal(value, 0) };
    case "float":
      return { ...storage, read: asDouble };
    case "boolean":
      return { ...storage, read: (value) => sql`(${value} <> 0)` };
    case "uuid":
      return { ...storage, read: (value) => exactText(product, hyphenated(sql`LOWER(REPLACE(${value}, '-', ''))`)) };
    default:
      return { ...storage, read: storage.typed };
  }
}

export function hyphenated(digits: Sql): Sql {
  return [9, 14, 19, 24].reduce((text, at) => sql`INSERT(${text}, ${raw(String(at))}, 0, '-')`, digits);
}

/** A list is JSON text, or else the members of a `set`. */
function listColumn(product: Product, list: Storage, spec: StoredSpec): Storage {
  const actual = columns.of(spec);
  const type = actual?.format.type ?? spec.format.type;
  const { kind, members = [] } = membersOf(type) ?? {};
  if (kind !== "set") {
    const isJson = spec.type.kind === "scalar" && spec.type.base === "JSON";
    const form = checking(list.form, (text) => checkJson([parseJson(text)], actual, type === "json"));
    const storage = isJson ? { ...list, form } : list;
    return type === "json" && actual ? { ...storage, read: (stored) => exactText(product, stored) } : storage;
  }
  const text = (value: Sql) => exactText(product, value);
  const items = (stored: Sql) => sql`REPLACE(${text(sql`JSON_QUOTE(${text(stored)})`)}, ',', '","')`;
  const joined = (json: Sql) => sql`REPLACE(SUBSTRING(${json}, 2, CHAR_LENGTH(${json}) - 2), '","', ',')`;
  return {
    ...list,
    read: (stored) => sql`CONCAT('[', IF(${stored} + 0 = 0, '', ${items(stored)}), ']')`,
    assigned: (json) => sql`JSON_UNQUOTE(IF(${text(json)} = '[]', '""', ${joined(text(json))}))`,
    form: { ...list.form, checkList: (text) => checkSet(parseListText(text).map(String), members) },
  };
}
