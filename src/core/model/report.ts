import { ProblemsError, type Location, type Problem } from "../common/problems";
import { compareNames } from "./naming";

export interface Located {
  readonly location?: Location;
}

/** Why something in the model is not allowed, and how to fix it. */
export type Rejection = readonly [cause: string, hint: string];

/** Collects problems. A problem that several types inherit from an interface is kept once. */
export class Report {
  readonly #problems = new Map<string, Problem>();

  add({ location }: Located, message: string, hint: string): void {
    this.#problems.set(JSON.stringify([location, message]), { location, message, hint });
  }

  /** The problems, sorted by file and position. */
  get problems(): Problem[] {
    return [...this.#problems.values()].sort(
      ({ location: a }, { location: b }) =>
        compareNames(a?.file ?? "", b?.file ?? "") ||
        (a?.line ?? 0) - (b?.line ?? 0) ||
        (a?.column ?? 0) - (b?.column ?? 0),
    );
  }

  throwIfAny(): void {
    if (this.#problems.size > 0) throw new ProblemsError(this.problems);
  }
}

/** Gives ` (schema/shop.graphql:12)`, so that a message can point at the other declaration in a conflict. */
export function locationSuffix({ location }: Located): string {
  if (!location) return "";
  return location.line === undefined ? ` (${location.file})` : ` (${location.file}:${location.line})`;
}
