import { EspalierError } from "./errors";

export interface Limits {
  /** The size of the request body. */
  readonly bodyBytes: number;
  /** The nesting depth of selections. */
  readonly depth: number;
  /** The number of selected fields, after fragments are expanded. */
  readonly fields: number;
  /** The nesting depth of any input value. */
  readonly inputDepth: number;
  /** The number of objects and aggregate `list` items in one response. */
  readonly rows: number;
  readonly responseBytes: number;
  /** The number of rows that one request writes. */
  readonly writeRows: number;
  /** The number of passwords that one request hashes. */
  readonly passwords: number;
  /** The duration of the whole request, including time spent waiting. */
  readonly timeoutMs: number;
}

export const DEFAULT_LIMITS: Limits = {
  bodyBytes: 10 * 1024 * 1024,
  depth: 20,
  fields: 2_000,
  inputDepth: 200,
  rows: 100_000,
  responseBytes: 100 * 1024 * 1024,
  writeRows: 100_000,
  passwords: 50,
  timeoutMs: 30_000,
};

export function limitExceeded(limits: Limits, setting: keyof Limits, cause: string, hint: string): EspalierError {
  const code = setting === "timeoutMs" ? "TIMEOUT" : "LIMIT_EXCEEDED";
  return new EspalierError(code, `${cause} (limits.${setting} is ${limits[setting]}). ${hint}`);
}
