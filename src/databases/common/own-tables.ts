// What all dialects share about Espalier's own tables: the ledger, idempotency records and messages.

import { SetupError } from "../../core/common/errors";
import type { ColumnLayout } from "../../engine/migrate/layout/layout";

export function requiredColumn(name: string, type: string, scalar: string): ColumnLayout {
  return { name, modelName: name, type, scalar, notNull: true };
}

export function missingIdempotencyTable(table: string): SetupError {
  return new SetupError(
    `The database lacks the table ${table}, which @idempotency needs. ` +
      'Run "espalier migrate new", then "espalier migrate up".',
  );
}

export const LEDGER_FORMAT = "1";

/** `formats` are those of the ledger's rows. */
export function assertLedgerFormat(formats: readonly string[]): void {
  const format = formats.find((each) => each !== LEDGER_FORMAT);
  if (format === undefined) return;
  throw new SetupError(
    `The database's list of migrations has format ${format}, and this Espalier reads format ${LEDGER_FORMAT}. Upgrade Espalier.`,
  );
}
