import { affinityOf } from "../values/column-types";

/** What stands in for a type in a STRICT table, which takes only a few names. */
export function strictType(type: string): string {
  const affinity = affinityOf(type);
  if (affinity !== "numeric") return affinity;
  return /^bool/i.test(type) ? "integer" : "real";
}

/** The text that an audit record has for a stored value. A plain cast would keep only 15 digits of a float. */
export function recordedText(value: string): string {
  return `CASE typeof(${value}) WHEN 'blob' THEN '\\x' || lower(hex(${value})) WHEN 'real' THEN quote(${value}) ELSE '' || ${value} END`;
}
