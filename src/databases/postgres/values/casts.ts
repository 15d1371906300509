import type { ColumnFormat } from "../../../core/model/model";
import { raw, sql, type Sql } from "../sql";

export function cast(value: Sql, ...types: readonly string[]): Sql {
  return types.length === 0 ? value : sql`(${value})${raw(types.map((type) => `::${type}`).join(""))}`;
}

/** Gives the type to cast to. A cast to `character` or `bit` without a length would keep only one character. */
export function uncutType({ type }: ColumnFormat): string {
  if (type === "character") return "bpchar";
  return type === "bit" ? "varbit" : type;
}

export function asText(value: Sql): Sql {
  return cast(value, "text");
}

/** Gives the JSON string of a value whose text needs no escapes. */
export function quoted(value: Sql): Sql {
  return sql`('"' || ${asText(value)} || '"')`;
}
