import { join, literal, sql, type Sql } from "../sql";

const MAX_ARGUMENTS = 100;

/** `||` is quicker than `concat` for a few texts, but copies each once for every doubling of their number. */
const MAX_PAIRED = 16;

/** Joins texts, none of them NULL. Strings are constants. Many are joined in parts, which `eachPart` may wrap. */
export function concat(pieces: readonly (string | Sql)[], eachPart = (part: Sql) => part): Sql {
  const merged: (string | Sql)[] = [];
  for (const piece of pieces) {
    const last = merged.at(-1);
    if (typeof piece === "string" && typeof last === "string") merged[merged.length - 1] = last + piece;
    else merged.push(piece);
  }
  if (merged.length <= MAX_ARGUMENTS) {
    const texts = merged.map((piece) => (typeof piece === "string" ? literal(piece) : piece));
    return texts.length > 1 && texts.length <= MAX_PAIRED ? paired(texts) : sql`concat(${join(texts)})`;
  }
  const chunks = Array.from({ length: Math.ceil(merged.length / MAX_ARGUMENTS) }, (_, index) =>
    concat(merged.slice(index * MAX_ARGUMENTS, (index + 1) * MAX_ARGUMENTS)),
  );
  return concat(chunks.map(eachPart));
}

function paired(texts: readonly Sql[]): Sql {
  const half = texts.length >> 1;
  return half === 0 ? sql`(${join(texts)})` : sql`(${paired(texts.slice(0, half))} || ${paired(texts.slice(half))})`;
}

export function separated<T>(items: readonly (readonly T[])[], separator: T): T[] {
  return items.flatMap((item, index) => (index === 0 ? item : [separator, ...item]));
}

export function orNull(json: Sql): Sql {
  return sql`coalesce(${json}, 'null')`;
}

/** The JSON array of some values' texts. */
export function textsJson(values: readonly Sql[]): Sql {
  return sql`to_json(ARRAY[${join(values.map((value) => sql`(${value})::text`))}])::text`;
}
