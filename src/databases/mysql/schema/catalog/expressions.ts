// Brings two spellings of an expression to one, since the server keeps its own spelling and not the one that it was given.

import type { QualifiedName } from "../../../../core/model/model";
import type { PortableSession } from "../../../portable/database";
import { literalText, spellingOf, unwrapped } from "../../../portable/schema/catalog/expressions";
import { tableName } from "../../../portable/schema/catalog/rows";
import { tokens, unquote } from "../../../portable/schema/tokens";
import { raw, sql } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { quoteText } from "../../sql";
import { show } from "./definitions";

/** The servers write `'it''s'` as `'it\'s'`, and MySQL puts the sender's character set before it, as in `_utf8mb4'a'`. */
export function withPlainStrings(expression: string): string {
  return tokens(expression, "mysql").reduceRight((text, token, index, all) => {
    if (token.kind !== "string") return text;
    const before = all[index - 1];
    const { start } = before && /^_(utf8(mb[34])?|latin1|ascii)$/.test(before.text) ? before : token;
    return text.slice(0, start) + quoteText(unquote(token, "mysql")) + text.slice(token.end);
  }, expression);
}

export async function normalize(
  session: PortableSession,
  table: QualifiedName,
  type: string,
  expression: string,
): Promise<string> {
  // The catalog has one or four "?" for each character outside the Basic Multilingual Plane.
  const plain = withPlainStrings(expression).replace(/[?\u{10000}-\u{10FFFF}]+/gu, "?");
  const constant = constantOf(unwrapped(plain, "mysql"), type);
  if (constant !== undefined) return constant;
  // EXPLAIN evaluates no row. It leaves a note with the statement as the server understood it.
  const explain = raw(session.product === "mariadb" ? "EXPLAIN EXTENDED" : "EXPLAIN FORMAT=TRADITIONAL");
  await show(session, sql`${explain} SELECT ${raw(enclosed(plain))} AS e FROM ${tableName(table)}`);
  const note = (await show(session, sql`SHOW WARNINGS`)).find(({ Code }) => Code === "1003");
  return spellingOf(withPlainStrings(note?.Message ?? plain), "mysql");
}

/** A constant as the column would store it, without the zeros that only fill its size. */
function constantOf(expression: string, type: string): string | undefined {
  const [, hex] = /^(?:0x|x')([\da-f]*)'?$/i.exec(expression) ?? [];
  const text = literalText(expression, "mysql");
  if (/binary|blob/.test(type)) {
    const bytes = hex === undefined ? text && Buffer.from(text).toString("hex") : hex.toLowerCase();
    return type.startsWith("binary") ? bytes?.replace(/(00)+$/, "") : bytes;
  }
  if (text === undefined) return undefined;
  if (/^(float|double)/.test(type)) return String(Number(text));
  return /^(decimal|datetime|time)/.test(type) ? text.replace(/(\.\d*?)0*$/, "$1").replace(/\.$/, "") : text;
}
