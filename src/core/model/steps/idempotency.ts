import { durationScalar } from "../../scalars/duration";
import type { Directives } from "../directives/directives";
import type { Model } from "../model";
import type { Report } from "../report";

const DAY = 24 * 60 * 60;
const MAX_DAYS = 3650;

/** Matches the canonical text of a duration that is not negative and has no years, months or fraction. */
const FIXED_LENGTH = /^P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?$/;

export function buildIdempotency(schemaDirectives: Directives, report: Report): Model["idempotency"] {
  const use = schemaDirectives.get("idempotency");
  if (!use) return undefined;
  const keepSeconds = use.keep === undefined ? DAY : secondsIn(use.keep);
  if (keepSeconds >= 1 && keepSeconds <= MAX_DAYS * DAY) return { keepSeconds };
  report.add(
    use,
    `@idempotency(keep:) must be an ISO 8601 duration from one second to ${MAX_DAYS} days.`,
    'Write it in days, hours, minutes or whole seconds, such as "P7D" or "PT12H".',
  );
  return undefined;
}

/** Gives 0 for a text that is not a duration of a fixed length. */
function secondsIn(duration: string): number {
  try {
    const [, days = 0, hours = 0, minutes = 0, seconds = 0] =
      FIXED_LENGTH.exec(String(durationScalar.parse(duration))) ?? [];
    return Number(days) * DAY + Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  } catch {
    return 0;
  }
}
