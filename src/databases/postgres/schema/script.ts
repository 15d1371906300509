import type { Script, ScriptStatement } from "../../../engine/migrate/schema-dialect";

const TOKEN = new RegExp(
  [
    String.raw`--[^\n]*`,
    String.raw`/\*`,
    String.raw`[eE]'(?:[^'\\]+|\\[^]|'')*'?`,
    String.raw`'[^']*'?`,
    String.raw`"[^"]*"?`,
    String.raw`\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$`,
    String.raw`[\p{L}_][\p{L}\p{N}_$]*`,
    String.raw`\S`,
  ].join("|"),
  "gu",
);

/** Cuts SQL into statements where psql would, so that each runs alone and an error can name its line. */
export function splitScript(text: string): Script {
  const statements: ScriptStatement[] = [];
  const comments: string[] = [];
  const tokens = new RegExp(TOKEN);
  let start: number | undefined;
  let depth = 0;
  let inRoutine = false;
  let line = 1;
  let counted = 0;

  const finish = (end: number): void => {
    if (start === undefined) return;
    line += text.slice(counted, start).split("\n").length - 1;
    counted = start;
    const sql = text.slice(start, end);
    statements.push({ sql, line, transactionControl: transactionControlOf(sql) });
    [start, depth, inRoutine] = [undefined, 0, false];
  };

  let previous = "";
  for (let found = tokens.exec(text); found; found = tokens.exec(text)) {
    const token = found[0];
    if (token.startsWith("--")) {
      if (start === undefined) comments.push(token.slice(2).trim());
    } else if (token === "/*") tokens.lastIndex = endOfComment(text, tokens.lastIndex);
    else if (token === ";" && depth <= 0) finish(found.index);
    else {
      start ??= found.index;
      const word = token.toUpperCase();
      if (token.length > 1 && token.startsWith("$")) {
        const end = text.indexOf(token, tokens.lastIndex);
        tokens.lastIndex = end < 0 ? text.length : end + token.length;
      }
      // A function body in standard SQL (BEGIN ATOMIC ... END) has semicolons outside any quotes.
      const opensRoutine: boolean = previous === "BEGIN" && word === "ATOMIC";
      inRoutine ||= opensRoutine;
      if (word === "(" || opensRoutine || (inRoutine && word === "CASE")) depth++;
      if (word === ")" || (inRoutine && word === "END")) depth--;
      previous = word;
    }
  }
  finish(text.length);
  return { statements, comments };
}

/** PostgreSQL's block comments nest. */
function endOfComment(text: string, from: number): number {
  const delimiters = /\/\*|\*\//g;
  delimiters.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const found = delimiters.exec(text);
    if (!found) return text.length;
    depth += found[0] === "/*" ? 1 : -1;
  }
  return delimiters.lastIndex;
}

function transactionControlOf(statement: string): ScriptStatement["transactionControl"] {
  if (/^(BEGIN|START\s+TRANSACTION)\b/i.test(statement)) return "begin";
  if (/^(COMMIT|END)\b/i.test(statement)) return "commit";
  const endsOtherwise = /^(ABORT|PREPARE\s+TRANSACTION|ROLLBACK(?!\s+((WORK|TRANSACTION)\s+)?TO\b))\b/i.test(statement);
  return endsOtherwise ? "other" : undefined;
}
