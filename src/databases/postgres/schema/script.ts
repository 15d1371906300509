import type { Script, ScriptStatement } from "../../../engine/migrate/schema-dialect";
import { endOf } from "../../common/tokens";
import { COPY_FROM_STDIN, isDumpWithLfEnds, withoutDumpStatements } from "./pg-dump";
import { nextToken } from "./tokens";

/** Cuts SQL into statements where psql would, so that each runs alone and an error can name its line. */
export function splitScript(fileText: string): Script {
  // A checkout may change line endings. That must not change a string that spans lines.
  const text = isDumpWithLfEnds(fileText) ? fileText : fileText.replaceAll("\r\n", "\n");
  const statements: ScriptStatement[] = [];
  const comments: string[] = [];
  let position = 0;
  let start: number | undefined;
  let depth = 0;
  let inRoutine = false;
  let line = 1;
  let counted = 0;

  /** The rows of a COPY start on the next line, and end at a line that holds only a backslash and a dot. */
  const readRows = (): string => {
    const first = endOf(text, "\n", position);
    const terminator = /\n\\\.(?:\n|$)/g;
    terminator.lastIndex = first - 1;
    const found = terminator.exec(text);
    position = found ? terminator.lastIndex : text.length;
    return text.slice(first, found ? found.index + 1 : undefined);
  };
  const finish = (end: number): void => {
    if (start === undefined) return;
    line += text.slice(counted, start).split("\n").length - 1;
    counted = start;
    const sql = text.slice(start, end);
    const rows = COPY_FROM_STDIN.test(sql) ? readRows() : undefined;
    statements.push({ sql, line, rows, transactionControl: transactionControlOf(sql) });
    [start, depth, inRoutine] = [undefined, 0, false];
  };

  let previous = "";
  for (let token = nextToken(text, 0); token; token = nextToken(text, position)) {
    position = token.end;
    if (token.kind === "comment") {
      if (start === undefined && token.text.startsWith("--")) comments.push(token.text.slice(2).trim());
    } else if (token.text === ";" && depth <= 0) finish(token.start);
    else if (token.text === "\\" && start === undefined) {
      // A command of psql's own ends with its line.
      start = token.start;
      finish((position = endOf(text, "\n", position)));
    } else {
      start ??= token.start;
      const word = token.kind === "string" ? "" : token.text.toUpperCase();
      // A function body in standard SQL (BEGIN ATOMIC ... END) has semicolons outside any quotes.
      const opensRoutine: boolean = previous === "BEGIN" && word === "ATOMIC";
      inRoutine ||= opensRoutine;
      if (word === "(" || opensRoutine || (inRoutine && word === "CASE")) depth++;
      if (word === ")" || (inRoutine && word === "END")) depth--;
      previous = word;
    }
  }
  finish(text.length);
  return { statements: withoutDumpStatements(statements, comments), comments };
}

function transactionControlOf(statement: string): ScriptStatement["transactionControl"] {
  if (/^(BEGIN|START\s+TRANSACTION)\b/i.test(statement)) return "begin";
  if (/^(COMMIT|END)\b/i.test(statement)) return "commit";
  const endsOtherwise = /^(ABORT|PREPARE\s+TRANSACTION|ROLLBACK(?!\s+((WORK|TRANSACTION)\s+)?TO\b))\b/i.test(statement);
  return endsOtherwise ? "other" : undefined;
}
