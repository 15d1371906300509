import { getHeapStatistics } from "node:v8";
import { type ExecutionResult, GraphQLError, type GraphQLResolveInfo, isNonNullType } from "graphql";
import { closingQuote, isLosslessNumber } from "../../core/common/json";
import { limitExceeded, type Limits } from "../../core/common/limits";

// A statement holds the limits for what it builds. These hold them for what graphql-js builds afterwards.

export const MAX_ERRORS = 1_000;

/** Fails a field and says nothing. Since it has a path, graphql-js makes no new error of it, which is what costs. */
export const UNTOLD = new GraphQLError("This error is left out of the response.", { path: [] });

const OBJECTS_PER_CHECK = 128;
/** V8 collects long before its heap is this full, unless most of it is alive. */
const FULL_HEAP = 0.75;

/** JSON this long is weighed before it is parsed. Each value in it may take this much of the heap. */
const LONG_TEXT = 4_000_000;
const BYTES_PER_VALUE = 40;

interface Limited {
  readonly limits: Limits;
  readonly isLate: boolean;
  exceeded(limit: "responseBytes" | "timeoutMs"): Error;
}

export class ResponseLimits {
  #objects = 0;
  #errors = 0;
  #passed: Error | undefined;

  constructor(private readonly request: Limited) {}

  /** Parsed, a text of many small values takes twenty times its size. */
  admitParsing(json: string): void {
    if (json.length < LONG_TEXT) return;
    const needed = countValues(json) * BYTES_PER_VALUE;
    if (needed > getHeapStatistics().heap_size_limit * FULL_HEAP - json.length) throw this.#outOfMemory();
  }

  /** Called before each object is filled in. Once the time or the memory has run out, no further one is. */
  admitObject(): void {
    if (++this.#objects % OBJECTS_PER_CHECK === 0) this.#passed ??= this.#shortage();
    if (this.#passed) throw UNTOLD;
  }

  /** What a field resolves to in place of `error`. One rule can fail a field on every row. */
  admitError(error: Error, { returnType }: GraphQLResolveInfo): Error | null {
    // One more than is told shows that some were left out.
    if (++this.#errors <= MAX_ERRORS + 1) return error;
    return isNonNullType(returnType) ? UNTOLD : null;
  }

  /** Before the commit, and before the result becomes text: aliases repeat a value at no cost until then. */
  admitResult(result: ExecutionResult): ExecutionResult {
    if (this.#passed) throw this.#passed;
    const most = this.request.limits.responseBytes;
    if (most !== Infinity && jsonSize(result.data, most) > most) throw this.request.exceeded("responseBytes");
    return result;
  }

  #shortage(): Error | undefined {
    if (this.request.isLate) return this.request.exceeded("timeoutMs");
    // A few objects are never the cause, however full the heap is.
    if (this.#objects < OBJECTS_PER_CHECK * 8) return undefined;
    const { used_heap_size: used, heap_size_limit: most } = getHeapStatistics();
    return used < most * FULL_HEAP ? undefined : this.#outOfMemory();
  }

  #outOfMemory(): Error {
    const cause = "The response is too large for the memory that this server has left";
    return limitExceeded(this.request.limits, "responseBytes", cause, "Select fewer rows or fields.");
  }
}

/** About as many as a JSON text has values, and one more for each object or list. */
function countValues(json: string): number {
  let count = 0;
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = Math.max(at, closingQuote(json, at));
    else if (character === "," || character === "{" || character === "[") count++;
  }
  return count;
}

/** About the bytes of a value's JSON, without escapes. It stops counting past `most`. */
function jsonSize(value: unknown, most: number): number {
  const pending = [value];
  let size = 0;
  while (pending.length > 0 && size <= most) {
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
