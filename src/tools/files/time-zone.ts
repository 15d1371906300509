import { badInput, SetupError } from "../../core/common/errors";
import { once } from "../../core/common/once";
import { DAY_MS } from "../../core/scalars/clock";

/** Makes a function from a time on the zone's clocks to the instant, both in milliseconds since 1970. */
export function zoneReader(timeZone: string): (clock: number) => number {
  const offsetAt = offsetReader(timeZone);
  const nearby = new Map<number, readonly number[]>();
  return (clock) => {
    const day = Math.floor(clock / DAY_MS);
    const offsets = once(nearby, day, () => [...new Set([day - 1, day + 2].map((it) => offsetAt(it * DAY_MS)))]);
    const [offset, other] = offsets.length === 1 ? offsets : offsets.filter((it) => offsetAt(clock - it) === it);
    if (offset !== undefined && other === undefined) return clock - offset;
    const fault = offset === undefined ? "skipped this time" : "showed this time twice";
    throw badInput(`The clocks in ${timeZone} ${fault}. Write it with its offset, such as +01:00.`);
  };
}

function offsetReader(timeZone: string): (instant: number) => number {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    throw new SetupError(`--time-zone ${timeZone} is not known. Give an IANA name, such as Europe/Berlin, or UTC.`);
  }
  return (instant) => {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT(.)(\d+):(\d+)(?::(\d+))?/.exec(format.format(instant)) ?? [];
    return (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === "+" ? 1000 : -1000);
  };
}
