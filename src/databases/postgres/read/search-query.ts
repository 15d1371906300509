// The SQL for the text of a search. The text is passed in parameters, so one statement serves every text.

import type { SearchCondition, SearchQuery } from "../../../engine/plan/condition";
import { parseSearchText, type SearchTerm, type SearchText } from "../../../engine/plan/search-text";
import { literal, param, sql, type Sql } from "../sql";
import { type SqlRow, tableRowOf } from "./table";

/** A parameter that is made from the parsed text. */
export function textParameter({ text }: SearchQuery, print: (parsed: SearchText) => string): Sql {
  const printed = (given: string | null) => print(parseSearchText(given ?? ""));
  return sql`${param(typeof text === "function" ? (bindings) => printed(text(bindings)) : printed(text))}::text`;
}

/** Each word is quoted, so that none of its characters is an operator. "<" is no part of a word in the column. */
function phraseText({ words }: SearchTerm): string {
  return words.map((word) => `'${word.replaceAll("<", " ").replace(/['\\]/g, "$&$&")}'`).join(" <-> ");
}

function groupsText(groups: SearchText["groups"]): string {
  const termText = (term: SearchTerm) => `${term.excluded ? "!" : ""}(${phraseText(term)})`;
  return groups.map((group) => `(${group.map(termText).join(" | ")})`).join(" & ");
}

/** An empty tsquery matches nothing, and `&&` and `||` ignore it. `nullif` spares the server's notice about it. */
function tsquery(config: string, text: Sql): Sql {
  return sql`coalesce(to_tsquery(${literal(config)}, nullif(${text}, '')), '')`;
}

/** Matches the words, as they are written, that start with the unfinished one. */
export function prefixQuery(query: SearchQuery): Sql {
  return tsquery(
    "simple",
    textParameter(query, ({ unfinished }) => (unfinished ? `${phraseText(unfinished)}:*` : "")),
  );
}

/** Matches any term that is not excluded. */
export function anyTermQuery(query: SearchQuery): Sql {
  const wanted = ({ groups }: SearchText) => groups.flat().filter(({ excluded }) => !excluded);
  return tsquery(
    query.search.language,
    textParameter(query, (parsed) => wanted(parsed).map(phraseText).join(" | ")),
  );
}

/**
 * It is a subquery so that it is computed once, and not for each row. A stop word at the end counts as a prefix only
 * if the text has nothing else.
 */
function wholeQuery(query: SearchQuery): Sql {
  const part = (start: number, end?: number) =>
    tsquery(
      query.search.language,
      textParameter(query, ({ groups }) => groupsText(groups.slice(start, end))),
    );
  const parts = sql`SELECT ${part(0, -1)} AS head, ${part(-1)} AS tail, ${prefixQuery(query)} AS prefix OFFSET 0`;
  const whole = sql`CASE WHEN numnode(tail) = 0 AND numnode(head) > 0 THEN head ELSE head && (tail || prefix) END`;
  return sql`(SELECT ${whole} FROM (${parts}) _query)`;
}

export function vectorSql({ search }: SearchQuery, row: SqlRow): Sql {
  return tableRowOf(row).column(search.column);
}

/**
 * PostgreSQL expects any text to match one row in 200, so for a list with a limit it would read the table in order, and
 * for a rare word to its end. The redundant range makes it expect few rows, and so use the index.
 */
export function searchMatchSql({ query, negated }: SearchCondition, row: SqlRow): Sql {
  const vector = vectorSql(query, row);
  const matches = sql`${vector} @@ ${wholeQuery(query)}`;
  if (negated) return sql`(${matches}) IS NOT TRUE`;
  return sql`(${matches} AND pg_column_size(${vector}) BETWEEN 0 AND 2147483647)`;
}
