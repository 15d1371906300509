import { join, literal, raw, sql, type Sql } from "../sql";
import type { ColumnFormat, SqlTemplate, ValueType } from "../../../core/model/model";
import { padDecimals, scaleOf } from "../../../core/scalars/decimal";
import { SCALARS } from "../../../core/scalars/index";
import { type Storage } from "../../../core/scalars/storage";
import { enumStorage } from "../../../core/values/enum";
import { readExtraKey } from "./extra-sql";
import type { ValueSpec } from "../../../core/values/form";
import { unchanged, unrounded } from "./lossless-write";
import { cast } from "./casts";
import { uncutType } from "./casts";

/** Where a field's value lives: a column, an expression or a key in JSON. `read` and `write` take whole lists. */
export interface ValueLocation {
  readonly storage: Storage;
  readonly read: (stored: Sql) => Sql;
  readonly write: (text: Sql) => Sql;
}

export function valueLocationOf(spec: ValueSpec): ValueLocation {
  const { source, transform } = spec;
  if (spec.encrypted) return column(spec, storageOf(spec, plainFormat(spec)));
  if (source?.kind === "extra") {
    const storage = storageOf(spec, plainFormat(spec));
    return { ...column(spec, storage), read: (stored) => readExtraKey(spec, storage, stored) };
  }
  if (source?.kind === "computed") return computed(spec);
  return transform ? transformed(spec, transform) : ownColumn(spec);
}

function ownColumn(spec: ValueSpec): ValueLocation {
  const { storage, read, write } = column(spec, storageOf(spec, spec.format));
  return { storage, read, write: (text) => unchanged(spec, storage, text, write(text)) };
}

function storageOf({ type, list, source }: ValueSpec, format: ColumnFormat): Storage {
  if (type.kind === "scalar") return SCALARS[type.base].storage(format, list);
  return enumStorage(type.enum, format, ({ name, stored }) => (source?.kind === "extra" ? name : String(stored)));
}

/** The limits of the field's format, in a type that needs no column. */
function plainFormat({ type, format, source }: ValueSpec): ColumnFormat {
  return {
    ...format,
    scale: scaleOf(format),
    type: type.kind === "enum" && source?.kind === "extra" ? "text" : plainType(type),
  };
}

function plainType(type: ValueType): string {
  if (type.kind === "scalar") return SCALARS[type.base].sqlType;
  return type.enum.storage.as === "INT" ? "integer" : "text";
}

function castAll({ list }: ValueSpec, value: Sql, types: readonly string[]): Sql {
  return cast(value, ...(list ? types.map((type) => `${type}[]`) : types));
}

function column(spec: ValueSpec, storage: Storage): ValueLocation {
  return {
    storage,
    read: (stored) => castAll(spec, stored, storage.readCasts ?? []),
    write: (text) => castAll(spec, text, storage.writeCasts ?? [storage.type]),
  };
}

/** The author's SQL may give any type that casts to the field's. */
function computed(spec: ValueSpec): ValueLocation {
  const plain = plainFormat(spec);
  // A count or a sum is a bigint, and one that is too large is then an error on its field alone.
  const storage = storageOf(spec, plain.type === "integer" ? { type: "bigint" } : plain);
  const scale = storage.type === "numeric" && !spec.list ? scaleOf(plain) : undefined;
  return {
    ...column(spec, storage),
    read(expression) {
      const value = castAll(spec, expression, [storage.type]);
      // As a stored column of this type would hold it.
      return scale === undefined
        ? value
        : sql`${raw(plain.round === "DOWN" ? "trunc" : "round")}(${value}, ${literal(scale)})`;
    },
  };
}

function transformed(spec: ValueSpec, { read, write }: NonNullable<ValueSpec["transform"]>): ValueLocation {
  const { type, format } = spec;
  const plain = ownColumn(spec);
  // With both directions, the column may be of quite another type than the value, such as cents in an integer.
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
        ? castAll(spec, unrounded(spec, fill(write, outer.write(text))), [assignedType(format)])
        : plain.write(text),
  };
}

/** A numeric takes its scale at once, so that it prints as it will once stored. */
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
