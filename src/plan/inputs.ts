import type { Claims } from "./claims";
import type { Operand } from "./rows";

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

/** The planner's only way to a request's values. It notes what the plan came to depend on. */
export class Inputs {
  readonly assumptions: ((bindings: Bindings) => boolean)[] = [];

  constructor(
    readonly bindings: Bindings,
    /** False for a plan that is used once, whose operands can then be plain values. */
    private readonly reusable: boolean,
  ) {}

  /** A fact that shapes the plan, which then serves only requests for which it is the same. */
  fact<T extends string | number | boolean | undefined | null>(find: (bindings: Bindings) => T): T {
    const known = find(this.bindings);
    if (this.reusable) this.assumptions.push((bindings) => find(bindings) === known);
    return known;
  }

  /** The value of an `Int` or `String` argument, as a fact. */
  peek(value: unknown): unknown {
    return value instanceof Slot ? this.fact((bindings) => bindings[value.index] as string | number) : value;
  }

  /** A parameter that each request works out for itself. It is tried now, so that bad input fails while planning. */
  late(find: (bindings: Bindings) => string | null): Operand {
    const text = find(this.bindings);
    if (!this.reusable) return text;
    this.assumptions.push((bindings) => find(bindings) !== null);
    return find;
  }

  operand(value: unknown, toText: (value: unknown) => string): Operand {
    return hasSlots(value) ? this.late((bindings) => toText(filled(value, bindings))) : toText(value);
  }
}
