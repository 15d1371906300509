import { name, sqlText } from "../../../databases/postgres/sql";
import { listed } from "../../common/words";
import { SCALARS } from "../../scalars";
import type { Use } from "../directives/directives";
import type { ColumnFormat, ValueType } from "../model";
import type { Report } from "../report";
import {
  COLUMN_TYPES,
  INTEGER_TYPES,
  isKnownType,
  parseSqlType,
  TEXT_TYPES,
  TYPES_WITH_LENGTH,
  TYPES_WITH_SECONDS,
} from "../sql-types";

type Fault = readonly [cause: string, hint: string];

export function defaultFormat(type: ValueType): ColumnFormat {
  if (type.kind === "scalar") return { type: SCALARS[type.base].sqlType };
  const { storage } = type.enum;
  if (storage.as === "NATIVE") return { type: sqlText(name(storage.type.schema, storage.type.name)) };
  return { type: storage.as === "INT" ? "integer" : "text" };
}

/**
 * Applies `@column` to `fallback`: the default of the field's type, or the format of the key that it references.
 * A field that is `converted` both ways by its own SQL may have a column of any type.
 */
export function columnFormat(
  field: { readonly type: ValueType; readonly list: boolean; readonly converted: boolean },
  use: Use<"column"> | undefined,
  fallback: ColumnFormat,
  report: Report,
): ColumnFormat {
  if (!use) return fallback;
  const written = use.type === undefined ? { ...fallback, array: false } : parseSqlType(use.type);
  if (!written) {
    report.add(use, `"${use.type ?? ""}" is not an SQL type.`, 'Write only a type, such as "varchar(80)".');
    return fallback;
  }

  const type = written.type === "text" && use.length !== undefined ? "character varying" : written.type;
  const precision = use.precision ?? written.precision;
  const format: ColumnFormat = {
    type,
    // PostgreSQL reads `char` as `char(1)`, and `numeric(5)` as `numeric(5, 0)`.
    length: use.length ?? written.length ?? (type === "character" || type === "bit" ? 1 : undefined),
    precision,
    scale: use.scale ?? written.scale ?? (type === "numeric" && precision !== undefined ? 0 : undefined),
    round: use.round,
  };
  const fault: Fault | undefined =
    written.array && !field.list
      ? ["An array column needs a list field.", "Make the field a list, or remove the brackets."]
      : (modifierFault(format) ?? (field.converted ? undefined : typeFault(field.type, format)));
  if (!fault) return format;
  if (!use.faulty) report.add(use, ...fault);
  return fallback;
}

function typeFault(valueType: ValueType, { type, length }: ColumnFormat): Fault | undefined {
  if (/^(small|big)?serial[248]?$/.test(type)) {
    return [`"${type}" is a shorthand, not a type.`, "Remove it: a lone Int or BigInt key is generated already."];
  }
  if (valueType.kind === "enum") {
    const { name: enumName, storage } = valueType.enum;
    const allowed = { NATIVE: [defaultFormat(valueType).type], TEXT: TEXT_TYPES, INT: INTEGER_TYPES }[storage.as];
    if (allowed.includes(type) || (storage.as !== "NATIVE" && !isKnownType(type))) return undefined;
    const hint = `Give the enum @storage(as: ${INTEGER_TYPES.includes(type) ? "INT" : "TEXT"}), or remove the type.`;
    return [`${enumName} is stored as ${storage.as}, which does not fit a column of type ${type}.`, hint];
  }

  const { base } = valueType;
  const allowed = COLUMN_TYPES[base];
  if (allowed && isKnownType(type) && !allowed.includes(type)) {
    const hint = `Use ${listed(allowed, "or")}, or give the field another scalar.`;
    return [`A column of type ${type} cannot hold every ${base} exactly.`, hint];
  }
  if (SCALARS[base].family === "uuid" && length !== undefined && length !== 32 && length < 36) {
    return [`A UUID takes 32 or 36 characters, not ${length}.`, 'Write @column(type: "char(32)") or "char(36)".'];
  }
  return undefined;
}

function modifierFault({ type, length, precision, scale, round }: ColumnFormat): Fault | undefined {
  const hasSeconds = TYPES_WITH_SECONDS.includes(type);
  if (length !== undefined && !TYPES_WITH_LENGTH.includes(type)) {
    return [`A column of type ${type} has no length.`, "Remove length; numbers take precision and scale."];
  }
  if (length !== undefined && length < 1) return ["A column's length is at least 1.", "Raise it."];
  if (type === "numeric") {
    if (scale !== undefined && precision === undefined) {
      return ["A scale needs a precision, the number of digits in all.", `Write precision: 18, scale: ${scale}.`];
    }
    if (precision !== undefined && (precision < 1 || precision > 1000)) {
      return ["The precision of a numeric is from 1 to 1000.", "Change it."];
    }
  } else if (scale !== undefined || (precision !== undefined && !hasSeconds)) {
    const modifier = scale === undefined ? "precision" : "scale";
    return [`A column of type ${type} has no ${modifier}.`, "Remove it, or make the field a Decimal."];
  } else if (precision !== undefined && (precision < 0 || precision > 6)) {
    return ["PostgreSQL keeps 0 to 6 fraction digits of a second.", "Change the precision."];
  }
  if (round && precision === undefined && type !== "money" && !INTEGER_TYPES.includes(type)) {
    return ["There are no decimals to round to.", "Use round on a Decimal with a scale, or a time with a precision."];
  }
  return undefined;
}
