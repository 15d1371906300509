export interface ScriptStatement {
  readonly sql: string;
  /** Counted from 1. */
  readonly line: number;
}

interface Script {
  readonly statements: readonly ScriptStatement[];
  /** The text after `--` of the comments between statements. */
  readonly comments: readonly string[];
}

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
    statements.push({ sql: text.slice(start, end), line });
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
      // The body of a function in standard SQL holds semicolons without quotes.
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

/** Block comments nest. */
function endOfComment(text: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const found = marks.exec(text);
    if (!found) return text.length;
    depth += found[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}
