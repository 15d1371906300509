import { limitExceeded, type Limits } from "../../core/common/limits";
import type { Claims } from "./claims";
import type { LateOperand, Operand } from "./rows";

/** What differs between requests that share a plan: the viewer's claims, a batch's keys, then the variables' values. */
export type Bindings = readonly unknown[];

export const CLAIMS = 0;
export const KEYS = 1;

/** Stands for a variable's value while planning, so that the plan serves other values too. */
export class Slot {
  constructor(readonly index: number) {}
}

export function claimsOf(bindings: Bindings): Claims {
  return bindings[CLAIMS] as Claims;
}

/** An argument's value, with its slots filled. */
export function filled(value: unknown, bindings: Bindings): unknown {
  if (value instanceof Slot) return bindings[value.index];
  return Array.isArray(value) && hasSlots(value) ? value.map((item) => filled(item, bindings)) : value;
}

function hasSlots(value: unknown): boolean {
  return value instanceof Slot || (Array.isArray(value) && value.some((item) => item instanceof Slot));
}

/** What an object or a test of a filter costs beside its operand's text, about as much as its SQL takes. */
const CONDITION_BYTES = 100;

/** A field that is selected on an interface is planned for each of its variants. */
const PLANNED_PER_FIELD = 10;

/** The planner's only way to a request's values. It notes what the plan came to depend on. */
export class Inputs {
  readonly #facts: ((bindings: Bindings) => boolean)[] = [];
  readonly #operands: LateOperand[] = [];
  /** A variable can be used many times, so filters are limited by their size with all variables written out. */
  #bytes = 0;
  #fields = 0;
  #bindings: Bindings;

  constructor(
    bindings: Bindings,
    readonly limits: Limits,
    /** False for a plan that is used once, whose operands can then be plain values. */
    private readonly reusable: boolean,
  ) {
    this.#bindings = bindings;
  }

  /** A fact that shapes the plan, which then serves only requests for which it is the same. */
  fact<T extends string | number | boolean | undefined | null>(find: (bindings: Bindings) => T): T {
    const known = find(this.#bindings);
    if (this.reusable) this.#facts.push((bindings) => find(bindings) === known);
    return known;
  }

  /** The value of an `Int` or `String` argument, as a fact. */
  peek(value: unknown): unknown {
    return value instanceof Slot ? this.fact((bindings) => bindings[value.index] as string | number) : value;
  }

  /** A parameter that each request works out for itself. It is tried now, so that bad input fails while planning. */
  late(find: LateOperand): Operand {
    const text = find(this.#bindings);
    this.spend(text?.length ?? 0);
    if (!this.reusable) return text;
    this.#operands.push(find);
    return find;
  }

  operand(value: unknown, toText: (value: unknown) => string): Operand {
    if (hasSlots(value)) return this.late((bindings) => toText(filled(value, bindings)));
    const text = toText(value);
    this.spend(text.length);
    return text;
  }

  spend(bytes = CONDITION_BYTES): void {
    this.#bytes += bytes;
    if (this.#bytes <= this.limits.bodyBytes) return;
    const cause = "The filters and orders are too large, with their variables written out wherever they are used";
    throw limitExceeded(this.limits, "bodyBytes", cause, "Use `in` in place of a long OR, or ask in several requests.");
  }

  spendField(): void {
    if (++this.#fields <= this.limits.fields * PLANNED_PER_FIELD) return;
    const cause = "The selection is too large, with its fields written out for each variant";
    throw limitExceeded(this.limits, "fields", cause, "Ask for deeper levels separately.");
  }

  /** Ends the planning, and lets go of the request's values. It tells whether the plan serves another request's. */
  finish(): (bindings: Bindings) => boolean {
    this.#bindings = [];
    return (bindings) => {
      let bytes = 0;
      try {
        return (
          this.#facts.every((holds) => holds(bindings)) &&
          this.#operands.every((find) => (bytes += find(bindings)?.length ?? Infinity) <= this.limits.bodyBytes)
        );
      } catch {
        // Bad input. Planning anew gives the error its place in the response.
        return false;
      }
    };
  }
}
