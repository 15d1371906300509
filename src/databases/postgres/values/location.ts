import type { StoredSpec } from "../../../core/model/database-types";
import type { ColumnFormat, SqlTemplate, ValueType } from "../../../core/model/model";
import { join, literal, raw, sql, type Sql } from "../sql";
import { actualColumnOf, type ActualColumn } from "./actual-column";
import { cast, uncutType } from "./casts";
import { scaleOf } from "./column-types";
import { enumStorage } from "./enums";
import { readExtraKey, withExtraCheck } from "./extra-sql";
import { refusingChanges, refusingRounding } from "./lossless-write";
import { textInUtc } from "./ranges";
import { ownTypeStorage, padDecimals, POSTGRES_SCALARS, scalarStorage } from "./scalars";
import type { Storage } from "./storage";

/** Where a field's value lives: a column, an expression or a key in JSON. `read` and `write` take whole lists. */
export interface ValueLocation {
  readonly storage: Storage;
  readonly read: (stored: Sql) => Sql;
  readonly write: (text: Sql) => Sql;
}

export function valueLocationOf(spec: StoredSpec): ValueLocation {
  const { source, transform } = spec;
  if (spec.encrypted) return column(spec, storageOf(spec, plainFormat(spec)));
  if (source?.kind === "extra") {
    const storage = withExtraCheck(storageOf(spec, plainFormat(spec)));
    return { ...column(spec, storage), read: (stored) => readExtraKey(spec, storage, stored) };
  }
  if (source?.kind === "computed") return computed(spec);
  return transform ? transformed(spec, transform) : plainColumn(spec);
}

function plainColumn(spec: StoredSpec): ValueLocation {
  const actual = actualColumnOf(spec) ?? {};
  const { storage, read, write } = column(spec, actualStorage(spec, actual));
  const isText = storage.type === "text" && !spec.list;
  return {
    storage,
    read: (stored) => (isText ? textInUtc(spec.format.type, stored) : undefined) ?? read(stored),
    write(text) {
      const given = actual.storesJsonNull ? sql`coalesce(${text}, 'null')` : text;
      return actual.ownType ? write(given) : refusingChanges(spec, storage, given, write(given));
    },
  };
}

function actualStorage(spec: StoredSpec, { ownType, itemDomain, needsCast, moneyScale }: ActualColumn): Storage {
  const { format, list } = spec;
  const stated = storageOf(spec, format.type === "money" ? { ...format, scale: moneyScale } : format);
  const storage = ownType ? ownTypeStorage(stated, ownType, list) : stated;
  if (storage.readCasts?.length) return storage;
  if (itemDomain !== undefined) return { ...storage, operandCasts: [itemDomain] };
  return needsCast ? { ...storage, readCasts: [storage.type] } : storage;
}

function storageOf({ type, list, source }: StoredSpec, format: ColumnFormat): Storage {
  if (type.kind === "scalar") return scalarStorage(type.base, format, list);
  return enumStorage(type.enum, format, ({ name, stored }) => (source?.kind === "extra" ? name : String(stored)));
}

/** Gives the limits of the field's format with a built-in type, for a value that has no column of that format. */
function plainFormat({ type, format, source }: StoredSpec): ColumnFormat {
  return {
    ...format,
    scale: scaleOf(format),
    type: type.kind === "enum" && source?.kind === "extra" ? "text" : plainType(type),
  };
}

export function plainType(type: ValueType): string {
  if (type.kind === "scalar") return POSTGRES_SCALARS[type.base].sqlType;
  return type.enum.storage.as === "INT" ? "integer" : "text";
}

/** A cast to jsonb would reorder the keys of a json value, drop repeated ones, and fail on `\u0000`. */
export function resultType(type: ValueType): string {
  const plain = plainType(type);
  if (plain === "jsonb") return "json";
  return plain === "integer" && type.kind === "scalar" ? "bigint" : plain;
}

function castAll({ list }: StoredSpec, value: Sql, types: readonly string[]): Sql {
  return cast(value, ...(list ? types.map((type) => `${type}[]`) : types));
}

function column(spec: StoredSpec, storage: Storage): ValueLocation {
  return {
    storage,
    read: (stored) => castAll(spec, stored, storage.readCasts ?? []),
    write: (text) => castAll(spec, text, storage.writeCasts ?? [storage.type]),
  };
}

/** The SQL of `@computed` may give any type that casts to the field's. */
function computed(spec: StoredSpec): ValueLocation {
  const isCall = spec.source?.kind === "computed" && spec.source.function !== undefined;
  const plain = { ...plainFormat(spec), ...(isCall && { type: resultType(spec.type) }) };
  // A count or a sum is a bigint, and one that is too large is then an error on its field alone.
  const storage = storageOf(spec, plain.type === "integer" ? { type: "bigint" } : plain);
  const scale = storage.type === "numeric" && !spec.list ? scaleOf(plain) : undefined;
  return {
    ...column(spec, storage),
    read(expression) {
      const value = castAll(spec, expression, [storage.type]);
      // The result is rounded as a stored column of this type would round it.
      return scale === undefined
        ? value
        : sql`${raw(plain.round === "DOWN" ? "trunc" : "round")}(${value}, ${literal(scale)})`;
    },
  };
}

function transformed(spec: StoredSpec, { read, write }: NonNullable<StoredSpec["transform"]>): ValueLocation {
  const { type, format } = spec;
  const plain = plainColumn(spec);
  // With both directions, the column may have a different type from the value, such as cents in an integer.
  const converts =
    read && write && type.kind === "scalar" && ![plainType(type), "character varying"].includes(format.type);
  const outer = converts ? column(spec, storageOf(spec, { type: plainType(type) })) : plain;
  const scale = outer.storage.type === "numeric" && !spec.list ? (converts ? 0 : scaleOf(format)) : undefined;
  return {
    storage: outer.storage,
    read(stored) {
      if (!read) return plain.read(stored);
      const value = castAll(spec, fill(read, stored), [outer.storage.type]);
      return scale === undefined ? value : padDecimals(value, scale);
    },
    write: (text) =>
      write
        ? castAll(spec, refusingRounding(spec, fill(write, outer.write(text))), [assignedType(format)])
        : plain.write(text),
  };
}

/** The cast to a numeric includes its scale, so that the value prints as it will once it is stored. */
function assignedType(format: ColumnFormat): string {
  const { type, precision, scale = 0 } = format;
  return type === "numeric" && precision !== undefined ? `numeric(${precision}, ${scale})` : uncutType(format);
}

function fill(template: SqlTemplate<"value">, value: Sql): Sql {
  return join(
    template.map((part) => (typeof part === "string" ? raw(part) : sql`(${value})`)),
    "",
  );
}
