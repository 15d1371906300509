// After a merge, the audit trigger in one branch's file may name a column that the other branch has renamed or dropped.
// It has to work until the merge's own file replaces it.

import type { QualifiedName } from "../../../core/model/model";
import { findName } from "./catalog/expressions";
import { isKeyword, TokenReader, tokens, unquote, type Lexicon } from "./tokens";

const AUDIT_TRIGGER = /^CREATE TRIGGER (`([^`]|``)*`\.)?`espalier_audit_/;

/** Puts NULL in place of each column that the trigger's table lacks. Any other statement is returned as it is. */
export async function withoutMissingColumns(
  sql: string,
  lexicon: Lexicon,
  columnsOf: (table: QualifiedName) => Promise<readonly string[]>,
): Promise<string> {
  if (!AUDIT_TRIGGER.test(sql)) return sql;
  const list = tokens(sql, lexicon);
  const reader = new TokenReader(list, lexicon);
  reader.skipTo("ON");
  const columns = await columnsOf(reader.qualifiedName());
  return list.reduceRight((text, row, index) => {
    const [dot, column] = [list[index + 1], list[index + 2]];
    if (!isKeyword(row, "OLD", "NEW") || dot?.text !== "." || !column) return text;
    const exists = findName(columns, unquote(column, lexicon)) !== undefined;
    return exists ? text : `${text.slice(0, row.start)}NULL${text.slice(column.end)}`;
  }, sql);
}
