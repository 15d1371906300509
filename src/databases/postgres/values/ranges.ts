import { momentTexts, readMomentText } from "../../../core/scalars/calendar";
import { literal, sql, type Sql } from "../sql";

const BOUND = /"(\d{4,}-\d\d-\d\d \d\d:\d\d:[\d.]+[+-][\d:]+(?: BC)?)"/g;

const { toOperand } = momentTexts((text) => readMomentText(String(text)), "zoned", {});

/** Rewrites the text of a `tstzrange` or a `tstzmultirange` as PostgreSQL prints it in UTC. */
export function withBoundsInUtc(text: string): string {
  return text.replace(BOUND, (_, bound: string) => {
    const canonical = toOperand(bound);
    return `"${canonical.replace("T", " ").replace(/\.?0*Z/, "+00")}"`;
  });
}

const TIME_OF_DAY = literal(String.raw`\d\d:\d\d:[\d.]+`);

/** Gives the text that a `timestamptz` or a `tstzrange` has in UTC, in any time zone. Undefined for other types. */
export function textInUtc(type: string | undefined, value: Sql): Sql | undefined {
  const utc = (instant: Sql) => sql`timezone(interval '0', ${instant})`;
  const withOffsets = (local: Sql) => sql`regexp_replace(${local}::text, ${TIME_OF_DAY}, ${literal("\\&+00")}, 'g')`;
  if (type === "timestamp with time zone") return withOffsets(utc(value));
  if (type !== "tstzrange") return undefined;
  const brackets = sql`left((${value})::text, 1) || right((${value})::text, 1)`;
  const range = sql`tsrange(${utc(sql`lower(${value})`)}, ${utc(sql`upper(${value})`)}, ${brackets})`;
  return sql`CASE WHEN isempty(${value}) THEN 'empty' WHEN NOT isempty(${value}) THEN ${withOffsets(range)} END`;
}
