// How each scalar is stored in SQLite. Any cell can hold any type, so each is checked as it is read.

import { badInput } from "../../../core/common/errors";
import type { StoredSpec } from "../../../core/model/database-types";
import type { ColumnFormat } from "../../../core/model/model";
import type { ScalarName } from "../../../core/scalars/names";
import { sql, type Sql } from "../../portable/sql";
import { familyOfScalar, limitsOf } from "../../portable/values/column-types";
import {
  booleanStorage,
  bytesStorage,
  durationStorage,
  floatStorage,
  jsonStorage,
  momentKindOf,
  momentStorage,
  textStorage,
  uuidStorage,
} from "../../portable/values/scalars";
import { checking, type Storage, type StorageSyntax } from "../../portable/values/storage";
import { literal } from "../sql";
import { columns } from "./actual-column";
import { affinityOf, declaredType, SQLITE_TYPES, type Affinity } from "./column-types";
import { computedDecimal, digitsStorage, extremes, numberCell, numberStorage } from "./numbers";

const asText = (value: Sql) => sql`CAST(${value} AS TEXT)`;

export const sqliteStorageSyntax: StorageSyntax = {
  table: SQLITE_TYPES,
  columns,
  literal,
  column: columnStorage,
  expression: expressionStorage,
  listColumn: (list) => list,
  // `->>` would make a number of true, and round a long one.
  unquote: (json) => sql`CASE WHEN ${json} GLOB '"*' THEN ${json} ->> '$' ELSE nullif(${json}, 'null') END`,
  onlyArray: (json) => sql`CASE WHEN substr(${json}, 1, 1) = '[' THEN ${json} END`,
  matchesRegExp: (text, pattern) => sql`espalier_regexp(${text}, ${literal(pattern)})`,
  fromWire(base, text) {
    if (base === "Boolean") return sql`(${text} = 'true')`;
    return base === "Bytes" ? sql`espalier_base64(${text})` : text;
  },
};

function columnStorage(base: ScalarName, format: ColumnFormat, spec?: StoredSpec): Storage {
  const actual = spec && columns.of(spec);
  const declared = actual?.declared ?? declaredType(format);
  const affinity = affinityOf(declared);
  const limits = limitsOf(SQLITE_TYPES, format);
  const family = familyOfScalar(base);
  const select = actual && validText;
  switch (family) {
    case "text": {
      const storage = { ...inAffinity(textStorage(base, limits), affinity), select };
      return actual?.mayCollate ? { ...storage, exact: (value) => sql`${value} COLLATE BINARY` } : storage;
    }
    case "integer":
    case "decimal": {
      // A sum or an average may be any kind of cell.
      const isChecked = declared === "decimal_text" && spec?.source !== undefined;
      const isInteger = family === "integer" && limits.precision === undefined && format.type !== "decimal";
      const bits = base === "Int" ? Math.min(limits.integerBits ?? 32, 32) : (limits.integerBits ?? 64);
      const own = isInteger ? { ...limits, integerBits: bits } : limits;
      return affinity === "text" ? digitsStorage(base, own, isChecked) : numberStorage(base, own, affinity === "real");
    }
    case "float": {
      const sum = (value: Sql) => sql`espalier_float_sum(${value})`;
      return { ...floatStorage(), aggregates: { sum, avg: (value) => sql`espalier_float_avg(${value})` } };
    }
    case "boolean":
      return booleanStorage();
    case "uuid":
      return format.type === "blob" ? uuidStorage({}, true) : inAffinity(uuidStorage(limits, false), affinity, false);
    case "bytes":
      return bytesStorage();
    case "json": {
      const storage = { ...inAffinity(jsonStorage(limits, format.type === "jsonb"), affinity, false), select };
      return spec?.required === false && actual?.notNull ? { ...storage, nullCell: "null" } : storage;
    }
    case "duration": {
      const rank = (value: Sql) => sql`espalier_duration_key(${value})`;
      const sum = (value: Sql) => sql`espalier_duration_sum(${value})`;
      const avg = (value: Sql) => sql`espalier_duration_avg(${value})`;
      const aggregates = { sum, avg, ...extremes(rank) };
      return { ...durationStorage(limits), order: { rank, decidesEquality: true }, aggregates };
    }
    case "datetime":
    case "date":
    case "time": {
      const respell = respelling(base);
      const storage = { ...momentStorage(base, limits), assignedExactly: respell };
      // Only in our own columns does a check keep other spellings out, which would sort in the wrong order.
      return declared === `${family}_text` ? storage : { ...storage, read: respell, selectsStored: true };
    }
  }
}

/** The driver would replace bytes that are not UTF-8. Such text is selected as a blob, which is an error on its field. */
function validText(value: Sql): Sql {
  return sql`iif(${value} GLOB ('*[^' || char(1) || '-~]*'), espalier_text(${value}, CAST(${value} AS BLOB)), ${value})`;
}

function respelling(base: ScalarName): (value: Sql) => Sql {
  return (value) => sql`espalier_moment(${value}, ${literal(momentKindOf(base))})`;
}

const LOOKS_LIKE_NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

/** A column of a type such as STRING turns the text "007" into the number 7, and one without a type may hold numbers. */
function inAffinity(storage: Storage, affinity: Affinity, comparesAsText = true): Storage {
  if (affinity === "text") return storage;
  const check = (text: string) => {
    if (affinity === "blob" || !LOOKS_LIKE_NUMBER.test(text)) return;
    const kept = numberCell(text);
    if (affinity !== "real" && typeof kept === "bigint" && String(kept) === text) return;
    throw badInput("The column's type would turn this text into a number. Change its type to TEXT.");
  };
  const form = checking(storage.form, check);
  return comparesAsText ? { ...storage, form, read: asText, selectsStored: true } : { ...storage, form };
}

function expressionStorage(base: ScalarName, format: ColumnFormat): Storage {
  if (base === "Decimal") return computedDecimal(limitsOf(SQLITE_TYPES, format));
  const storage = columnStorage(base, format);
  const reading = (read: (value: Sql) => Sql): Storage => ({ ...storage, read });
  switch (familyOfScalar(base)) {
    case "integer":
      return reading((value) => sql`espalier_integer(${value})`);
    case "float":
      return reading((value) => sql`espalier_real(${value})`);
    case "boolean":
      return reading((value) => sql`(${value} <> 0)`);
    case "uuid":
      return reading((value) => sql`espalier_uuid(${value})`);
    case "bytes":
      return reading((value) => sql`CAST(${value} AS BLOB)`);
    case "datetime":
    case "date":
    case "time":
      return reading(respelling(base));
    default:
      // An expression has the collation of a column in it.
      return reading((value) => sql`${asText(value)} COLLATE BINARY`);
  }
}
