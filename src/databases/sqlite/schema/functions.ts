// The SQL functions that migration files call. They run in the process that holds the connection, which loads their code
// only once a migration needs it. A type is given as two arguments: its scalar, and its text in a layout.

import type { Database } from "better-sqlite3";
import type { DriverValue } from "../../portable/sql";
import { FUNCTION_OPTIONS } from "../values/functions";
import type * as Conversions from "./convert";

let conversions: typeof Conversions | undefined;

// eslint-disable-next-line @typescript-eslint/no-require-imports -- SQLite cannot wait for an import
const load = (): typeof Conversions => (conversions ??= require("./convert") as typeof Conversions);

type Run = (value: NonNullable<DriverValue>, types: readonly string[]) => DriverValue | undefined;

const FUNCTIONS: Readonly<Record<string, Run>> = {
  /** Gives NULL for a value that the new type would not keep. */
  convert: (value, types) => load().convert(value, types),
  convert_recorded: (text, types) => load().convertRecorded(String(text), types),
  assign: (value, types) => load().assign(value, types),
  fits: (value, types) => BigInt(load().fits(value, types)),
  echo: (value) => value,
};

export function registerMigrationFunctions(database: Database): void {
  for (const [name, run] of Object.entries(FUNCTIONS)) {
    database.function(`espalier_${name}`, FUNCTION_OPTIONS, (value: unknown, ...types: unknown[]) =>
      value === null ? null : (run(value as NonNullable<DriverValue>, types.map(String)) ?? null),
    );
  }
}
