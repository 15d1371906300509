// The SQL for the results of a search: their order, their rank and their snippets.

import type { SearchQuery } from "../../../engine/plan/condition";
import type { SearchField, SearchOutput, SnippetOutput } from "../../../engine/plan/outputs";
import type { SearchText } from "../../../engine/plan/search-text";
import { join, literal, sql, type Sql } from "../sql";
import { SEARCHED_CHARACTERS } from "../values/search-vector";
import { valueSql } from "./condition";
import { arraySql, type JsonWriter } from "./json";
import { sliceSql } from "./order";
import { scanOf } from "./scan";
import { anyTermQuery, prefixQuery, textParameter, vectorSql } from "./search-query";
import { addedColumn, addedName, type SqlRow, TableRow, tableRowOf } from "./table";

export function searchSql(writer: JsonWriter, output: SearchOutput, outer: SqlRow): Sql {
  const { rows, query, tieBreak, slice, item } = output;
  const { row, from } = scanOf(rows, outer);
  const rank = sql`${rankSql(query, row.untracked())} AS ${addedName("rank")}`;
  const order = join([sql`${addedName("rank")} DESC`, ...tieBreak.map(({ value }) => valueSql(value, row))]);
  const picked = sql`SELECT ${row.columns(rank)} ${from} ORDER BY ${order}${sliceSql(slice, writer.budget.rows)}`;
  return arraySql(writer, item, row, sql`FROM (${picked}) ${row.alias}`);
}

/**
 * Given the whole query, `ts_rank` would go by the distance between words more than by their fields. It averages over
 * the terms, so the prefix is scaled to count as one of them.
 */
function rankSql(query: SearchQuery, row: SqlRow): Sql {
  const vector = vectorSql(query, row);
  const terms = anyTermQuery(query);
  const count = sql`(SELECT (numnode(${terms}) / 2 + 1)::real)`;
  return sql`ts_rank(${vector}, (SELECT ${terms})) + ts_rank(${vector}, (SELECT ${prefixQuery(query)})) / ${count}`;
}

export function searchFieldSql(name: SearchField, row: SqlRow): Sql {
  return sql`to_json(${addedColumn(row, name)})::text`;
}

/** Stands for "<" while `ts_headline` runs, which would drop all that looks like a tag. */
const LESS_THAN = "\x01";
/** Comes before and after each match. Where the stored text has one of these two characters, it becomes a space. */
const MARK = "\x02";

const MARKS = `StartSel=${MARK}, StopSel=${MARK}`;
/** A text of at most this many characters is its own snippet. */
const SHORT_TEXT = 200;
const WHOLE = `${MARKS}, HighlightAll=true`;
const PASSAGE = `${MARKS}, MaxFragments=1, MaxWords=30, MinWords=15, ShortWord=0`;

/** It is computed only for the rows of the page, since it parses their text again. */
export function snippetSql(writer: JsonWriter, { query, item }: SnippetOutput, outer: SqlRow): Sql {
  const { fields, language } = query.search;
  const cut = (text: Sql) => sql`left(${text}, ${literal(SEARCHED_CHARACTERS + fields.length)})`;
  const texts = fields.map((field) => sql`nullif(${cut(sql`${tableRowOf(outer).stored(field)}::text`)}, '')`);
  const joined = cut(sql`concat_ws(chr(10), ${join(texts)}) COLLATE "C"`);
  const source = sql`SELECT translate(${joined}, ${literal(`<${LESS_THAN}${MARK}`)}, ${literal(`${LESS_THAN}  `)}) AS text OFFSET 0`;
  const options = sql`CASE WHEN length(_source.text) <= ${literal(SHORT_TEXT)} THEN ${literal(WHOLE)} ELSE ${literal(PASSAGE)} END`;
  const headline = sql`ts_headline(${literal(language)}, _source.text, ${markedQuery(query, outer)}, ${options})`;
  const split = sql`string_to_array(replace(${headline}, ${literal(LESS_THAN)}, '<'), ${literal(MARK)})`;

  const piece = TableRow.at(outer.depth + 1);
  const columns = sql`_piece.text AS ${addedName("text")}, _piece.position % 2 = 0 AS ${addedName("match")}`;
  const pieces = sql`SELECT ${columns} FROM (${source}) _source, unnest(${split}) WITH ORDINALITY _piece(text, position) WHERE _piece.text <> ''`;
  return arraySql(writer, item, piece, sql`FROM (${pieces}) ${piece.alias}`);
}

/** How many of a row's words that complete the unfinished one are looked for by their stems. */
const MAX_COMPLETIONS = 20;

/** `ts_headline` sees only stems, so those of the row's words that complete the unfinished one are added. */
function markedQuery(query: SearchQuery, row: SqlRow): Sql {
  const start = sql`nullif(${textParameter(query, unfinishedWord)}, '')`;
  const words = sql`SELECT _word FROM unnest(tsvector_to_array(${vectorSql(query, row)})) _word WHERE starts_with(_word, ${start}) LIMIT ${literal(MAX_COMPLETIONS)}`;
  const stems = sql`SELECT websearch_to_tsquery(${literal(query.search.language)}, string_agg(_word, ' or ')) FROM (${words}) _words`;
  return sql`((SELECT ${anyTermQuery(query)} || ${prefixQuery(query)}) || coalesce((${stems}), ''))`;
}

function unfinishedWord({ unfinished }: SearchText): string {
  return /[\p{L}\p{N}](?:.*[\p{L}\p{N}\p{M}])?/u.exec(unfinished?.words.at(-1) ?? "")?.[0].toLowerCase() ?? "";
}
