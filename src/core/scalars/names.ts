export const SCALAR_NAMES = [
  "String",
  "Int",
  "Float",
  "Boolean",
  "ID",
  "UUID",
  "Decimal",
  "BigInt",
  "DateTime",
  "LocalDateTime",
  "Date",
  "LocalTime",
  "Duration",
  "JSON",
  "Bytes",
  "EmailAddress",
  "URL",
  "PhoneNumber",
  "Currency",
  "CountryCode",
  "IP",
] as const;

export type ScalarName = (typeof SCALAR_NAMES)[number];

export function isScalarName(name: string): name is ScalarName {
  return (SCALAR_NAMES as readonly string[]).includes(name);
}
