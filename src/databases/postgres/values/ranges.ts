import { momentTexts, readMomentText } from "../../../core/scalars/calendar";

const BOUND = /"(\d{4,}-\d\d-\d\d \d\d:\d\d:[\d.]+[+-][\d:]+(?: BC)?)"/g;

const { toOperand } = momentTexts((text) => readMomentText(String(text)), "zoned", {});

/** Rewrites the text of a `tstzrange` or a `tstzmultirange` as PostgreSQL prints it in UTC. */
export function withBoundsInUtc(text: string): string {
  return text.replace(BOUND, (_, bound: string) => {
    const canonical = toOperand(bound);
    return `"${canonical.replace("T", " ").replace(/\.?0*Z/, "+00")}"`;
  });
}
