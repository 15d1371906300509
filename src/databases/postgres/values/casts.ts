import type { ColumnFormat } from "../../../core/scalars/storage";
import { raw, sql, type Sql } from "../sql";

export function cast(value: Sql, ...types: readonly string[]): Sql {
  return types.length === 0 ? value : sql`(${value})${raw(types.map((type) => `::${type}`).join(""))}`;
}

/** The type to cast to. Without a length, `character` and `bit` would cut a value to its first place. */
export function uncutType({ type }: ColumnFormat): string {
  if (type === "character") return "bpchar";
  return type === "bit" ? "varbit" : type;
}

export function asText(value: Sql): Sql {
  return cast(value, "text");
}

/** A JSON string of a value whose text needs no escapes. */
export function quoted(value: Sql): Sql {
  return sql`('"' || ${asText(value)} || '"')`;
}
