import { literal, type Sql } from "../common/sql";
import { UNFINISHED } from "../values/unfinished";

// A statement's text is JSON but for these control characters, which JSON itself never holds raw.

/** Around a stage's number and a node's key, in the place of what the stage will give. */
export const HOLE = "\u0001";
/** Around the entry that tells a row's variant, which a spliced response leaves out. */
export const VARIANT = "\u0003";
/** Between the results for a list of keys. */
export const NEXT = "\u0004";
/** Around the entry of a row's instance, and around the number of a field whose scalar a resolver gives. */
export const RESOLVED = "\u0005";

/** Response keys cannot start with `$`. */
export const VARIANT_KEY = "$variant";
export const INSTANCE_KEY = "$instance";

/** What SQL found in the place of a value. Like an unfinished value, it calls for the executed ending. */
export const FAULTS = ["missing", "forbidden", "cycle", "unknownVariant"] as const;
export type Fault = (typeof FAULTS)[number];

export function faultText(fault: Fault): string {
  return `${UNFINISHED}${FAULTS.indexOf(fault)}}`;
}

export function faultSql(fault: Fault): Sql {
  return literal(faultText(fault));
}
