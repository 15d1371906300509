// Lets one plan serve many requests. The planner sees a slot in place of each variable's value, and reads values only
// through `Inputs`, which records what a later request must have in common with this one.

import { limitExceeded, type Limits } from "../../core/common/limits";
import type { Claims } from "./claims";
import type { LateOperand, Operand } from "./rows";

/** The values that differ between requests with one plan: the claims, a batch's keys, then the variables' values. */
export type Bindings = readonly unknown[];

export const CLAIMS = 0;
export const KEYS = 1;

/** Stands for a variable's value during planning. `index` points into the bindings. */
export class Slot {
  constructor(readonly index: number) {}
}

export function claimsOf(bindings: Bindings): Claims {
  return bindings[CLAIMS] as Claims;
}

/** Replaces the slots in an argument with their values. */
export function resolveSlots(value: unknown, bindings: Bindings): unknown {
  if (value instanceof Slot) return bindings[value.index];
  return Array.isArray(value) && hasSlots(value) ? value.map((item) => resolveSlots(item, bindings)) : value;
}

function hasSlots(value: unknown): boolean {
  return value instanceof Slot || (Array.isArray(value) && value.some((item) => item instanceof Slot));
}

/** Each object and test of a filter counts as this many bytes, roughly what it adds to a statement. */
const CONDITION_BYTES = 100;

/** A field that is selected on an interface is planned once for each variant, so the limit on fields is multiplied. */
const PLANNED_PER_FIELD = 10;

/** Gives the planner a request's values, and limits the size of the plan. */
export class Inputs {
  readonly #assumptions: ((bindings: Bindings) => boolean)[] = [];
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

  /** Reads a value that shapes the plan. The plan then serves only requests for which that value is the same. */
  assume<T extends string | number | boolean | undefined | null>(read: (bindings: Bindings) => T): T {
    const known = read(this.#bindings);
    if (this.reusable) this.#assumptions.push((bindings) => read(bindings) === known);
    return known;
  }

  /** Reads an `Int` or `String` argument, and assumes its value. */
  assumeValue(value: unknown): unknown {
    return value instanceof Slot ? this.assume((bindings) => bindings[value.index] as string | number) : value;
  }

  /** Makes an operand that each request computes. It also runs now, so that bad input fails during planning. */
  lateOperand(read: LateOperand): Operand {
    const text = read(this.#bindings);
    this.countBytes(text?.length ?? 0);
    if (!this.reusable) return text;
    this.#operands.push(read);
    return read;
  }

  operand(value: unknown, toText: (value: unknown) => string): Operand {
    if (hasSlots(value)) return this.lateOperand((bindings) => toText(resolveSlots(value, bindings)));
    const text = toText(value);
    this.countBytes(text.length);
    return text;
  }

  countBytes(bytes = CONDITION_BYTES): void {
    this.#bytes += bytes;
    if (this.#bytes <= this.limits.bodyBytes) return;
    const cause = "The filters and orders are too large, with their variables written out wherever they are used";
    throw limitExceeded(this.limits, "bodyBytes", cause, "Use `in` in place of a long OR, or ask in several requests.");
  }

  countField(): void {
    if (++this.#fields <= this.limits.fields * PLANNED_PER_FIELD) return;
    const cause = "The selection is too large, with its fields written out for each variant";
    throw limitExceeded(this.limits, "fields", cause, "Ask for deeper levels separately.");
  }

  /** Ends planning and releases the request's values. The result tests whether the plan serves another request. */
  finish(): (bindings: Bindings) => boolean {
    this.#bindings = [];
    return (bindings) => {
      let bytes = 0;
      try {
        return (
          this.#assumptions.every((holds) => holds(bindings)) &&
          this.#operands.every((read) => (bytes += read(bindings)?.length ?? Infinity) <= this.limits.bodyBytes)
        );
      } catch {
        // The input is invalid. Planning again reports the error at its path in the response.
        return false;
      }
    };
  }
}
