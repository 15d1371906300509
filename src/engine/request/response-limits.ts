// The Reader enforces the limits on what it reads. This file enforces them on what graphql-js builds afterwards.

import { getHeapStatistics } from "node:v8";
import { type ExecutionResult, type GraphQLResolveInfo, isNonNullType } from "graphql";
import { isLosslessNumber } from "../../core/common/json";
import { limitExceeded, type Limits } from "../../core/common/limits";
import { SILENT_ERROR } from "./execution";
import { BYTES_PER_JSON_VALUE, countJsonValues, type RequestMemory } from "./request-memory";

export const MAX_ERRORS = 1_000;

const OBJECTS_PER_CHECK = 128;
/** V8 collects garbage long before its heap is this full, unless most of it is in use. */
const FULL_HEAP = 0.75;

/** The memory that JSON of this length will need is estimated by its values. Shorter JSON is judged by its length. */
const LONG_TEXT = 4_000_000;
const BYTES_PER_PARSED_CHARACTER = 4;

interface LimitedRequest {
  readonly limits: Limits;
  readonly memory: RequestMemory;
  readonly isLate: boolean;
  exceeded(limit: "responseBytes" | "timeoutMs"): Error;
}

export class ResponseLimits {
  #objects = 0;
  #errors = 0;
  #exceeded: Error | undefined;

  constructor(private readonly request: LimitedRequest) {}

  /**
   * Throws if the parsed text would not fit in the heap. Many small values take twenty times the size of their text.
   */
  admitParsing(json: string): void {
    if (json.length < LONG_TEXT) {
      this.request.memory.take(json.length * BYTES_PER_PARSED_CHARACTER);
      return;
    }
    const needed = countJsonValues(json) * BYTES_PER_JSON_VALUE;
    if (needed > getHeapStatistics().heap_size_limit * FULL_HEAP - json.length) throw this.#outOfMemory();
    this.request.memory.take(needed + json.length);
  }

  /** Call it before each object's fields are resolved. It throws once time or memory has run out. */
  admitObject(): void {
    if (++this.#objects % OBJECTS_PER_CHECK === 0) this.#exceeded ??= this.#checkResources();
    if (this.#exceeded) throw SILENT_ERROR;
  }

  /** Gives what a field should resolve to in place of `error`. One rule can fail a field on every row. */
  admitError(error: Error, { returnType }: GraphQLResolveInfo): Error | null {
    // One error more than the response lists shows that some were left out.
    if (++this.#errors <= MAX_ERRORS + 1) return error;
    return isNonNullType(returnType) ? SILENT_ERROR : null;
  }

  /**
   * Checks the result's size before the commit and before it is printed. Until then, aliases repeat a value for free.
   */
  admitResult(result: ExecutionResult): ExecutionResult {
    if (this.#exceeded) throw this.#exceeded;
    const max = this.request.limits.responseBytes;
    const size = max === Infinity ? 0 : jsonSize(result.data, max);
    if (size > max) throw this.request.exceeded("responseBytes");
    this.request.memory.cover(size);
    return result;
  }

  #checkResources(): Error | undefined {
    if (this.request.isLate) return this.request.exceeded("timeoutMs");
    // A few objects are never the cause, however full the heap is.
    if (this.#objects < OBJECTS_PER_CHECK * 8) return undefined;
    const { used_heap_size: used, heap_size_limit: max } = getHeapStatistics();
    return used < max * FULL_HEAP ? undefined : this.#outOfMemory();
  }

  #outOfMemory(): Error {
    const cause = "The response is too large for the memory that this server has left";
    return limitExceeded(this.request.limits, "responseBytes", cause, "Select fewer rows or fields.");
  }
}

/** Estimates the bytes of a value's JSON, ignoring escapes. It stops counting past `max`. */
function jsonSize(value: unknown, max: number): number {
  const pending = [value];
  let size = 0;
  while (pending.length > 0 && size <= max) {
    const next = pending.pop();
    if (typeof next === "string") {
      size += 2 + (next.length > 1000 ? Buffer.byteLength(next) : next.length);
    } else if (Array.isArray(next)) {
      size += 1 + next.length;
      for (const item of next) pending.push(item);
    } else if (typeof next === "object" && next !== null && !isLosslessNumber(next)) {
      for (const key in next) {
        size += key.length + 4;
        pending.push((next as Record<string, unknown>)[key]);
      }
    } else {
      size += String(next).length;
    }
  }
  return size;
}
