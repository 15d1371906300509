import type { SqlType } from "./types";

/** What a column of `type` holds for a `uuid` expression. */
export function uuidAs(type: SqlType, uuid: string): string {
  if (type.base === "uuid") return uuid;
  if (type.base === "bytea") return `uuid_send(${uuid})`;
  return type.modifiers[0] === 32 ? `replace(${uuid}::text, '-', '')` : `${uuid}::text`;
}

export function uuidFrom(type: SqlType, stored: string): string {
  if (type.base === "uuid") return stored;
  return type.base === "bytea" ? `encode(${stored}, 'hex')::uuid` : `${stored}::text::uuid`;
}
