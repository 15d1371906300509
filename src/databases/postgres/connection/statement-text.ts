// What a trace may show of a statement. The user's own SQL can hold values anywhere, so every literal becomes `?`, and
// comments are left out.

import { endOf } from "../../common/tokens";
import { endOfComment } from "../schema/tokens";

const MAX_LENGTH = 4096;

/** PostgreSQL takes every character outside ASCII for a letter. */
const LETTER = String.raw`A-Za-z_\u0080-\uffff`;

const TOKEN = new RegExp(
  [
    String.raw`(?<space>\s+|--[^\n\r]*)`,
    String.raw`(?<comment>/\*)`,
    String.raw`(?<string>(?:[BENXbenx]|[Uu]&)?'(?:[^']|'')*'?)`,
    String.raw`(?<tag>\$(?:[${LETTER}][${LETTER}\d]*)?\$)`,
    String.raw`(?<literal>\.?\d(?:[Ee][+-]|[\w.])*|(?:true|false)(?![${LETTER}\d$]))`,
    String.raw`"[^"]*"|\$\d+|[${LETTER}][${LETTER}\d$]*`,
    String.raw`(?<unclosed>")`,
    "[^]",
  ].join("|"),
  "giy",
);

export function withoutValues(statement: string): string {
  // A literal that the cut leaves open is hidden to the end.
  const text = statement.slice(0, MAX_LENGTH);
  let shown = "";
  TOKEN.lastIndex = 0;
  for (let token = TOKEN.exec(text); token; token = TOKEN.exec(text)) {
    const { space, comment, string, tag, literal, unclosed } = token.groups ?? {};
    // Whether a backslash escapes a quote depends on a setting and on the string before, so nothing after it is safe.
    if (unclosed ?? string?.includes("\\'")) return `${shown}?`;
    if (comment) TOKEN.lastIndex = endOfComment(text, TOKEN.lastIndex);
    if (tag) TOKEN.lastIndex = endOf(text, tag, TOKEN.lastIndex);
    if (space ?? comment) shown += shown === "" || shown.endsWith(" ") ? "" : " ";
    else shown += (string ?? tag ?? literal) ? "?" : token[0];
  }
  return shown.trimEnd();
}
