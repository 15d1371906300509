// What a connection and its child process say to each other: one line of JSON for each message.

import type { Audit } from "../../../engine/database";
import type { Mode } from "../../portable/connection/connection";
import type { DriverValue } from "../../portable/sql";

export interface OpenRequest {
  readonly kind: "open";
  /** The path of better-sqlite3. */
  readonly driver: string;
  readonly file: string;
  readonly create?: boolean;
  /** The first connection finds out at once whether the file is a database. */
  readonly isFirst?: boolean;
}

export interface BatchRequest {
  readonly kind: "batch";
  readonly statements: readonly (readonly [text: string, values: EncodedCell[]])[];
  readonly begin?: Mode;
  readonly audit?: Audit;
  readonly prepare?: boolean;
  readonly maxBytes?: number;
  readonly isUserSql?: boolean;
}

/** `endSnapshot` gets no reply. `reset` rolls back, and opens the file anew. */
export type Request = OpenRequest | BatchRequest | { readonly kind: "commit" | "rollback" | "reset" | "endSnapshot" };

export interface Result {
  readonly rows: EncodedCell[][];
  readonly count: number;
  readonly insertId?: string;
  readonly columns?: string[];
}

/** A long reply comes in parts, so that the server can stop it before it has to hold it all. */
export interface Reply {
  /** The statements that have ended since the last part. */
  readonly results: Result[];
  /** Set on all but the last part: further rows of the statement that is running. */
  readonly rows?: EncodedCell[][];
  readonly error?: { readonly message: string; readonly code: string };
  readonly inTransaction?: boolean;
}

/** The code of the error for a result that is larger than `maxBytes`. */
export const TOO_LARGE = "ESPALIER_TOO_LARGE";

/** The most common values are plain JSON, where a number stands for an integer. */
export type EncodedCell = string | number | null | { real: number | string } | { integer: string } | { blob: string };

export function encode(value: DriverValue): EncodedCell {
  if (typeof value === "string" || value === null) return value;
  if (typeof value === "bigint") {
    const number = Number(value);
    return Number.isSafeInteger(number) ? number : { integer: String(value) };
  }
  if (typeof value === "object") return { blob: value.toString("base64") };
  if (Object.is(value, -0)) return { real: "-0" };
  return { real: Number.isFinite(value) ? value : String(value) };
}

export function decode(cell: EncodedCell): DriverValue {
  if (typeof cell === "string" || cell === null) return cell;
  if (typeof cell === "number") return BigInt(cell);
  if ("real" in cell) return Number(cell.real);
  return "integer" in cell ? BigInt(cell.integer) : Buffer.from(cell.blob, "base64");
}

/** Splits a stream of text into its lines. */
export class Lines {
  #start = "";

  constructor(private readonly onLine: (line: string) => void) {}

  add(text: string): void {
    let from = 0;
    for (let end = text.indexOf("\n"); end !== -1; end = text.indexOf("\n", from)) {
      const line = this.#start + text.slice(from, end);
      this.#start = "";
      from = end + 1;
      this.onLine(line);
    }
    this.#start += text.slice(from);
  }
}
