import { EspalierError } from "./errors";

export interface Limits {
  /** The request body. */
  readonly bodyBytes: number;
  /** Nesting of selections. */
  readonly depth: number;
  /** Selected fields after fragments are expanded. */
  readonly fields: number;
  /** Nesting of any input value. */
  readonly inputDepth: number;
  /** Objects and `list` items in one response. */
  readonly rows: number;
  readonly responseBytes: number;
  /** Rows that one request writes. */
  readonly writeRows: number;
  /** Password hashes made in one request. */
  readonly passwords: number;
  /** The whole request, waits included. */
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
