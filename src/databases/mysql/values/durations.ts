// A Duration is ISO 8601 text. As on PostgreSQL, it compares as if a month had 30 days and a day 24 hours.

import { lengthInMicros, readInterval } from "../../../core/scalars/interval";
import { param, raw, sql, type Sql } from "../../portable/sql";
import { SUM_OUT_OF_RANGE } from "../../portable/values/refusal";
import type { Storage } from "../../portable/values/storage";
import { asDecimal, asDouble, failingIf } from "./numbers";

type Parts = Readonly<Record<"months" | "days" | "micros", Sql>>;

function partsOf(value: Sql): Parts {
  const date = sql`SUBSTRING_INDEX(${value}, 'T', 1)`;
  const time = sql`SUBSTRING_INDEX(CONCAT(${value}, IF(LOCATE('T', ${value}), '', 'T')), 'T', -1)`;
  // The appended part makes a missing one count as zero. Without the outer CONCAT, MySQL drops the fraction.
  const count = (text: Sql, unit: string, scale = 0) =>
    asDecimal(sql`CONCAT(REGEXP_SUBSTR(CONCAT(${text}, ' 0${raw(unit)}'), '-?[0-9.]+(?=${raw(unit)})'))`, scale);
  const seconds = sql`${count(time, "H")} * 3600 + ${count(time, "M")} * 60 + ${count(time, "S", 6)}`;
  return {
    months: sql`(${count(date, "Y")} * 12 + ${count(date, "M")})`,
    days: sql`(${count(date, "W")} * 7 + ${count(date, "D")})`,
    micros: asDecimal(sql`(${seconds}) * 1000000`, 0),
  };
}

function lengthOf({ months, days, micros }: Parts): Sql {
  return asDecimal(sql`(${months} * 30 + ${days}) * 86400000000 + ${micros}`, 0);
}

/**
 * The rank of each sum and average, by the SQL of its text. Parsing that text would repeat its SQL eleven times, which
 * takes seconds and makes MariaDB damage its temporary table.
 */
const aggregateRanks = new WeakMap<Sql, Sql>();

function rank(value: Sql): Sql {
  return aggregateRanks.get(value) ?? lengthOf(partsOf(value));
}

/** The text of an aggregate. `checked` wraps each use of the parts. */
function aggregateOf(parts: Parts, checked = (result: Sql) => result): Sql {
  const text = checked(sql`CONCAT('P', ${parts.months}, 'M', ${parts.days}, 'DT', ${parts.micros} * 0.000001, 'S')`);
  aggregateRanks.set(text, checked(lengthOf(parts)));
  return text;
}

function sum(value: Sql): Sql {
  const parts = partsOf(value);
  const [months, days, micros] = [sql`sum(${parts.months})`, sql`sum(${parts.days})`, sql`sum(${parts.micros})`];
  const exceeds = (total: Sql, bits: bigint) =>
    sql`${total} NOT BETWEEN ${raw(`${-(2n ** (bits - 1n))} AND ${2n ** (bits - 1n) - 1n}`)}`;
  const isOutOfRange = sql`${exceeds(months, 32n)} OR ${exceeds(days, 32n)} OR ${exceeds(micros, 64n)}`;
  return aggregateOf({ months, days, micros }, (result) => failingIf(isOutOfRange, SUM_OUT_OF_RANGE, result));
}

/** Divides as PostgreSQL does, in doubles: what is left of the months becomes days, and what is left of those time. */
function avg(value: Sql): Sql {
  const parts = partsOf(value);
  const mean = (part: Sql) => sql`(${asDouble(sql`sum(${part})`)} / NULLIF(count(${value}), 0))`;
  const whole = (number: Sql) => sql`TRUNCATE(${number}, 0)`;
  const toMicros = (number: Sql) => sql`(ROUND((${number}) * 1e6) / 1e6)`;
  const [months, days] = [mean(parts.months), mean(parts.days)];
  const moreDays = toMicros(sql`(${months} - ${whole(months)}) * 30`);
  const seconds = toMicros(sql`(${days} - ${whole(days)} + ${moreDays} - ${whole(moreDays)}) * 86400`);
  const carried = whole(sql`${seconds} / 86400`);
  return aggregateOf({
    months: asDecimal(whole(months), 0),
    days: asDecimal(sql`${whole(days)} + ${whole(moreDays)} + ${carried}`, 0),
    micros: asDecimal(sql`ROUND(${mean(parts.micros)} + (${seconds} - ${carried} * 86400) * 1e6)`, 0),
  });
}

/** The rank, made positive and of one width, goes before the value to choose it. */
function extreme(fn: Sql): (value: Sql) => Sql {
  return (value) => {
    // MariaDB can damage its temporary table when it has to replace a long text in it.
    const keyed = sql`CAST(CONCAT(${rank(value)} + 2${raw("0".repeat(24))}, ${value}) AS CHAR(160))`;
    return sql`SUBSTRING(${fn}(${keyed}), 26)`;
  };
}

export function withDurationOrder(storage: Storage): Storage {
  const operand = (text: string) => asDecimal(param(String(lengthInMicros(readInterval(text)))), 0);
  return {
    ...storage,
    order: { rank, operand, decidesEquality: true },
    aggregates: { sum, avg, min: extreme(sql`min`), max: extreme(sql`max`) },
  };
}
