// A statement's text is JSON but for these control characters, which JSON itself never holds raw.

/** Around a stage's number and a node's key, in the place of what the stage will give. */
export const HOLE = "\u0001";
/** Starts a value that the database could not finish. */
export const UNFINISHED = "\u0002";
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
export const ERROR_MARKERS = ["missing", "forbidden", "cycle", "unknownVariant"] as const;
export type ErrorMarker = (typeof ERROR_MARKERS)[number];

export function errorMarkerText(fault: ErrorMarker): string {
  return `${UNFINISHED}${ERROR_MARKERS.indexOf(fault)}}`;
}
