// Lets the output of pg_dump, which is written for psql, run as a migration file.

import type { ScriptStatement } from "../../../engine/migrate/schema-dialect";
import { quoteText } from "../sql";

/** Captures the table with its columns, and the options. */
export const COPY_FROM_STDIN = /^COPY\s+([^]+?)\s+FROM\s+STDIN\b\s*([^]*)$/i;

/** Files are always sent as UTF-8, and migrations turn off `transaction_timeout` where the server has it. */
const NEVER_NEEDED = /^(\\(un)?restrict\b|SET\s+(client_encoding\b|transaction_timeout\s*=\s*0$))/i;

/** A dump must neither lift the lock timeout nor restore another database's list of migrations. */
const NOT_FROM_A_DUMP =
  /^(SET lock_timeout\b|(CREATE TABLE|ALTER TABLE|COMMENT ON TABLE|COPY|INSERT INTO) (ONLY )?"?espalier"?\."?(migration|layout)\b)/;

const DUMP_TITLE = "PostgreSQL database dump";

/** A dump whose own lines end in LF has CRLF only inside values, where `--inserts` writes it unescaped. */
export function isDumpWithLfEnds(text: string): boolean {
  return text.includes(`--\n-- ${DUMP_TITLE}\n`);
}

export function withoutDumpStatements(
  statements: readonly ScriptStatement[],
  comments: readonly string[],
): ScriptStatement[] {
  const isDump = comments.includes(DUMP_TITLE);
  // A dump puts its large objects in a transaction of their own.
  const isLeftOut = ({ sql, transactionControl }: ScriptStatement): boolean =>
    NEVER_NEEDED.test(sql) || (isDump && (transactionControl !== undefined || NOT_FROM_A_DUMP.test(sql)));
  return statements.filter((statement) => !isLeftOut(statement));
}

const BATCH_CHARACTERS = 4_000_000;

/** The statements that store the rows of a COPY. They are INSERTs, since the embedded database takes no COPY. */
export function* insertsFor(copy: string, rows: string): Generator<string> {
  const [, target = "", options] = COPY_FROM_STDIN.exec(copy) ?? [];
  if (options) throw new Error("A migration takes COPY FROM stdin only without options, as pg_dump writes it.");
  let batch = "";
  const lines = rows === "" ? [] : rows.replace(/\n$/, "").split("\n");
  for (const [index, line] of lines.entries()) {
    batch += `${batch && ","}(${line.split("\t").map(literalOf).join(",")})`;
    if (batch.length < BATCH_CHARACTERS && index < lines.length - 1) continue;
    yield `INSERT INTO ${target} OVERRIDING SYSTEM VALUE VALUES ${batch}`;
    batch = "";
  }
}

/** COPY has the escapes of an E'' string, except that it has `\v` and lacks `\u`. */
function literalOf(cell: string): string {
  if (cell === "\\N") return "NULL";
  if (!cell.includes("\\")) return quoteText(cell);
  return `E'${cell.replace(/\\[^]?|'/g, (found) => IN_STRING[found] ?? found)}'`;
}

const IN_STRING: Readonly<Record<string, string>> = {
  "'": "''",
  "\\'": "''",
  "\\v": "\\013",
  "\\u": "u",
  "\\U": "U",
  "\\": "\\\\",
};
