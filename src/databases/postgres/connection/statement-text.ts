// What a trace may show of a statement. The user's own SQL can hold values anywhere, so every literal becomes `?`, and
// comments are left out.

import { endOf, endOfComment } from "../schema/tokens";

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

const NAME = String.raw`((?:"[^"]+"|\w+)(?:\.(?:"[^"]+"|\w+))?)`;
const WRITE = new RegExp(String.raw`(?:^|[()] ?)(INSERT|UPDATE|DELETE|MERGE) (?:INTO |FROM )?(?:ONLY )?${NAME}`, "i");
/** A function in the place of a table is followed by a parenthesis, and a column after DISTINCT FROM is no table. */
const READ = new RegExp(String.raw`(?<!DISTINCT )\b(?:FROM|JOIN) (?:ONLY )?${NAME}(?![\w(."])`, "i");

/** The verb and the first table, such as `INSERT product`, of a text that `withoutValues` gave. */
export function summaryOf(text: string): string {
  const write = WRITE.exec(text);
  const first = /^[( ]*([a-z]+)/i.exec(text)?.[1]?.toUpperCase() ?? "postgresql";
  const verb = write?.[1]?.toUpperCase() ?? (first === "WITH" ? "SELECT" : first);
  const table = write?.[2] ?? (verb === "SELECT" ? READ.exec(text)?.[1] : undefined);
  return (table ? `${verb} ${table.replaceAll('"', "")}` : verb).slice(0, 255);
}
