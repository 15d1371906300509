// An insert passes the keys that it makes to later statements of its round trip, in a setting of the transaction.

import { literal, sql, type Parameter, type Sql } from "../sql";

/** Each row copies the list as it adds to it, so the list is kept short. */
export const MAX_PASSED_KEYS = 100;

const PASSED = sql`nullif(current_setting('espalier.keys', true), '')::text[]`;

/** A text, or the position of a passed key. */
type Cell = Parameter | number;

/** For a RETURNING list. It puts the row's texts at the front, so that nothing has to clear the list. */
export function passKeysSql(texts: Sql): Sql {
  return sql`set_config('espalier.keys', ((ARRAY[${texts}] || ${PASSED})[:${literal(MAX_PASSED_KEYS)}])::text, true) IS NULL`;
}

/** `text`, or where that is null, the passed key at `position`. */
export function passedKeySql(text: Sql, position: Sql): Sql {
  return sql`coalesce(${text}, (SELECT ${PASSED})[${position}])`;
}

export function hasPassedKeys(cells: readonly Cell[]): boolean {
  return cells.some((cell) => typeof cell === "number");
}

export function cellTexts(cells: readonly (Cell | undefined)[]): Parameter[] {
  return cells.map((cell) => (typeof cell === "string" ? cell : null));
}

export function cellPositions(cells: readonly (Cell | undefined)[]): Parameter[] {
  return cells.map((cell) => (typeof cell === "number" ? String(cell) : null));
}
