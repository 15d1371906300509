const LEAP_YEAR = "(?:[0-9]{2}(?:0[48]|[2468][048]|[13579][26])|(?:0[48]|[2468][048]|[13579][26])00)";
const MONTH_AND_DAY =
  "(?:(?:0[1-9]|1[0-2])-(?:0[1-9]|1[0-9]|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31)";

/** Every day of the years 1 to 9999 and no other, in a syntax that JavaScript and PostgreSQL share. */
export const ORDINARY_DATE = `(?:(?!0000)[0-9]{4}-${MONTH_AND_DAY}|${LEAP_YEAR}-02-29)`;

const CLOCK = String.raw`T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?`;
const ORDINARY = {
  date: new RegExp(`^${ORDINARY_DATE}$`),
  local: new RegExp(`^${ORDINARY_DATE}${CLOCK}$`),
  zoned: new RegExp(`^${ORDINARY_DATE}${CLOCK}Z$`),
};

/** Which parts a value has. */
export type Shape = keyof typeof ORDINARY;

/** The wire value of most values, without the arithmetic that the rest need. */
export function ordinaryWire(value: unknown, shape: Shape): string | undefined {
  if (typeof value !== "string" || !ORDINARY[shape].test(value)) return undefined;
  return shape === "date" || value.includes(".") ? value : `${value.slice(0, 19)}.000${value.slice(19)}`;
}
