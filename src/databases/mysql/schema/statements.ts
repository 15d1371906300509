// Sorts the statements of a file by what a migration that resumes has to know of them.

import type { QualifiedName } from "../../../core/model/model";
import type { Token } from "../../common/tokens";
import { ERROR_COLUMN } from "../../portable/schema/checks";
import { isKeyword, nextToken, TokenReader, tokens, unquote } from "../../portable/schema/tokens";
import { marksIn } from "./complete";

export type StatementKind =
  /** It changes only the session, so it runs again in a new one. */
  | "setting"
  | "lock"
  | "unlock"
  /** Running it twice does no harm. */
  | "repeatable"
  /** It is part of the transaction, and so is committed together with its record. */
  | "rows"
  /** It commits by itself. The definition of its object shows whether it has run. */
  | "definition"
  /** It may commit by itself, and nothing shows whether it has run. */
  | "unknown";

const KINDS: readonly (readonly [StatementKind, RegExp])[] = [
  ["lock", /^LOCK /],
  ["unlock", /^UNLOCK /],
  ["unknown", /^(CALL|EXECUTE|SET STATEMENT|BEGIN NOT|IF) /],
  ["setting", /^(SET|USE|PREPARE|DEALLOCATE|DROP PREPARE) /],
  ["rows", /^(INSERT|UPDATE|DELETE|REPLACE|SELECT|WITH|DO|LOAD|SHOW|SAVEPOINT|RELEASE|ROLLBACK|\w+ TEMPORARY|\() /],
];

/** The first tokens, without the openings of versioned comments. */
function startOf(sql: string, count: number): Token[] {
  const found: Token[] = [];
  for (
    let token = nextToken(sql, 0, "mysql");
    token && found.length < count;
    token = nextToken(sql, token.end, "mysql")
  ) {
    if (token.kind !== "comment" && !/^(\/\*|\*\/)/.test(token.text)) found.push(token);
  }
  return found;
}

/** `withoutTransactions` has the names of the tables that cannot roll back. */
export function kindOf(sql: string, withoutTransactions: ReadonlySet<string>): StatementKind {
  const start = startOf(sql, 12);
  const words = start.map(({ text }) => `${text.toUpperCase()} `).join("");
  if (marksIn(sql, "repeatable").length > 0 || (words.startsWith("SELECT ") && sql.includes(ERROR_COLUMN)))
    return "repeatable";
  const kind = KINDS.find(([, pattern]) => pattern.test(words))?.[0] ?? "definition";
  const isWrite = /^(INSERT|UPDATE|DELETE|REPLACE|LOAD) /.test(words);
  if (isWrite && start.some((token) => token.kind !== "string" && withoutTransactions.has(unquote(token, "mysql"))))
    return "unknown";
  // Two tables with the same definition may swap their names or their rows.
  return /^RENAME [^]*,|^ALTER [^]* EXCHANGE PARTITION /.test(words) ? "unknown" : kind;
}

const OBJECTS = [
  "TABLE",
  "INDEX",
  "VIEW",
  "TRIGGER",
  "PROCEDURE",
  "FUNCTION",
  "EVENT",
  "DATABASE",
  "SCHEMA",
  "SEQUENCE",
];

/** The object that a statement creates, alters or drops. An index counts as its table. */
export function objectOf(sql: string): { readonly kind: string; readonly name: QualifiedName } | undefined {
  const start = startOf(sql, 40);
  if (!isKeyword(start[0], "CREATE", "ALTER", "DROP", "RENAME")) return undefined;
  const reader = new TokenReader(start, "mysql");
  const kind = reader.skipTo(...OBJECTS);
  if (kind === "INDEX") reader.skipTo("ON");
  for (const word of ["IF", "NOT", "EXISTS"]) reader.skip(word);
  return kind === undefined ? undefined : { kind: kind === "INDEX" ? "TABLE" : kind, name: reader.qualifiedName() };
}

/** The user variables that a statement may set, each with its `@`. */
export function variablesIn(sql: string): string[] {
  if (!/^(\/\*\S* )?(SET|SELECT|CALL|DO)\b/i.test(sql)) return [];
  const list = tokens(sql, "mysql");
  return list.flatMap(({ kind, text }, index) =>
    kind !== "symbol" && list[index - 1]?.text === "@" && list[index - 2]?.text !== "@" ? `@${text}` : [],
  );
}
