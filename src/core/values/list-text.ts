// The canonical text of a list is `{"a","b",NULL}`. It is a stored format, like the text of its items (see `TextForm`).

import { closingQuote } from "../common/json";

export function listText(items: readonly (string | null)[]): string {
  // Where nothing needs escaping, JSON has the same syntax, and is the quickest to make.
  const json = items.includes(null) ? undefined : JSON.stringify(items);
  if (json && !json.includes("\\")) return `{${json.slice(1, -1)}}`;
  return `{${items.map((item) => (item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`)).join(",")}}`;
}

const MALFORMED = "Expected a list of the field's type.";

/**
 * Gives the texts of a list's items. It also takes items without quotes and a prefix of bounds, as in `[0:1]={a,b}`,
 * since audit records and cursors hold lists as PostgreSQL prints them.
 */
export function parseListText(text: string): (string | null)[] {
  let at = text.startsWith("[") ? text.indexOf("=") + 1 : 0;
  const last = text.length - 1;
  if (text[at++] !== "{" || text[last] !== "}") throw new Error(MALFORMED);
  const hasEscapes = text.includes("\\");
  const items: (string | null)[] = [];
  while (at < last) {
    if (text[at] === "{") throw new Error("A list has only one dimension.");
    let end = at;
    if (text[at] === '"') {
      end = hasEscapes ? closingQuote(text, at) : text.indexOf('"', at + 1);
      if (end < 0) throw new Error(MALFORMED);
      const item = text.slice(at + 1, end++);
      items.push(hasEscapes ? item.replace(/\\(.)/gs, "$1") : item);
    } else {
      while (end < last && text[end] !== ",") end++;
      const item = text.slice(at, end);
      items.push(item === "NULL" ? null : item);
    }
    if (end !== last && text[end] !== ",") throw new Error(MALFORMED);
    at = end + 1;
  }
  return items;
}
