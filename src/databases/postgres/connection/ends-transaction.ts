import { splitScript } from "../schema/script";

/** Whether any statement of the text commits or rolls back the transaction. */
export function endsTransaction(text: string): boolean {
  // Most texts have none of these words, and need not be split.
  if (!/\b(COMMIT|END|ABORT|PREPARE|ROLLBACK)\b/i.test(text)) return false;
  return splitScript(text).statements.some(({ transactionControl: kind }) => kind === "commit" || kind === "other");
}
