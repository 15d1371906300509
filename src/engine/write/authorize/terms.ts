import type { Verdict } from "./condition-tests";

/** A node of a boolean formula whose leaves are verdicts. Formulas share nodes, and may be very deep. */
export class Term {
  #value: boolean | undefined;
  #entered = false;

  private constructor(
    readonly parts: Term[],
    private readonly combine: (values: readonly boolean[]) => boolean,
  ) {}

  static of(verdict: Verdict): Term {
    return new Term([], verdict);
  }

  static any(parts: Term[]): Term {
    return new Term(parts, (values) => values.includes(true));
  }

  static all(parts: Term[]): Term {
    return new Term(parts, (values) => !values.includes(false));
  }

  static not(part: Term): Term {
    return new Term([part], ([value]) => !value);
  }

  /** Evaluates without recursion. A term that depends on itself, as in a tree with a cycle, counts as false there. */
  evaluate(): boolean {
    const stack: Term[] = [this];
    for (let term = stack.at(-1); term; term = stack.at(-1)) {
      if (term.#entered) {
        term.#value ??= term.combine(term.parts.map((part) => part.#value ?? false));
        stack.pop();
      } else {
        term.#entered = true;
        for (const part of term.parts) if (!part.#entered) stack.push(part);
      }
    }
    return this.#value ?? false;
  }
}
