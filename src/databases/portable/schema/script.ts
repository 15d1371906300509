import type { Script, ScriptStatement } from "../../../engine/migrate/schema-dialect";
import { endOf } from "../../common/tokens";
import { nextToken, type Lexicon } from "./tokens";

/**
 * Cuts SQL into statements where the database's own client would, so that each runs alone and an error can name its
 * line. It follows MySQL's `DELIMITER` command. Without that, it keeps a `BEGIN ... END` body in one statement.
 */
export function splitScript(fileText: string, lexicon: Lexicon): Script {
  // A checkout may change line endings. That must not change a string that spans lines.
  const text = fileText.replaceAll("\r\n", "\n");
  const statements: ScriptStatement[] = [];
  const comments: string[] = [];
  let delimiter = ";";
  let start: number | undefined;
  let blocks = new Blocks();
  let position: number;
  let [line, counted] = [1, 0];

  const finish = (end: number): void => {
    if (start === undefined) return;
    line += text.slice(counted, start).split("\n").length - 1;
    counted = start;
    const sql = text.slice(start, end);
    statements.push({ sql, line, transactionControl: transactionControlOf(sql) });
    [start, blocks] = [undefined, new Blocks()];
  };

  for (let token = nextToken(text, 0, lexicon); token; token = nextToken(text, position, lexicon)) {
    position = token.end;
    if (token.kind === "comment") {
      if (start === undefined && token.text.startsWith("--")) comments.push(token.text.slice(2).trim());
      continue;
    }
    const word = token.kind === "word" || token.kind === "symbol" ? token.text.toUpperCase() : "";
    if (lexicon === "mysql" && start === undefined && word === "DELIMITER") {
      position = endOf(text, "\n", position);
      delimiter = /\S+/.exec(text.slice(token.end, position))?.[0] ?? delimiter;
      continue;
    }
    // A delimiter such as `$$` may be joined to the word before it.
    const offset = word ? text.slice(token.start, token.end + delimiter.length - 1).indexOf(delimiter) : -1;
    blocks.read(word);
    if (offset !== 0) start ??= token.start;
    if (offset < 0 || (delimiter === ";" && blocks.isOpen)) continue;
    finish(token.start + offset);
    position = token.start + offset + delimiter.length;
  }
  finish(text.length);
  return { statements, comments };
}

/** Follows the nesting of `BEGIN ... END` and `CASE ... END` in a statement that creates a trigger or a routine. */
class Blocks {
  #first: string | undefined;
  #previous = "";
  #hasBody: boolean | undefined;
  readonly #open: string[] = [];

  get isOpen(): boolean {
    return this.#open.length > 0;
  }

  read(word: string): void {
    const previous = this.#previous;
    this.#previous = word;
    this.#first ??= word;
    if (this.#first === "CREATE" && ["TABLE", "INDEX", "VIEW"].includes(word)) this.#hasBody ??= false;
    if (this.#first === "CREATE" && ["TRIGGER", "PROCEDURE", "FUNCTION", "EVENT"].includes(word))
      this.#hasBody ??= true;
    // MariaDB runs a block by itself as `BEGIN NOT ATOMIC`.
    const isBareBlock = this.#first === "BEGIN" && word === "ATOMIC";
    if (isBareBlock) this.#hasBody = true;
    // After a dot, a keyword names a column.
    if (!this.#hasBody || previous === ".") return;
    // IF and REPEAT also name functions, but never at the start of a statement.
    const startsStatement = [";", ":", "BEGIN", "ATOMIC", "ROW", "DO", "LOOP", "REPEAT", "THEN", "ELSE"].includes(
      previous,
    );
    const innermost = this.#open.at(-1);
    if (previous === "END" && word !== "END") return;
    if (isBareBlock || word === "BEGIN") this.#open.push("BEGIN");
    else if (word === "CASE") this.#open.push(startsStatement && innermost !== "expression" ? word : "expression");
    else if (["IF", "LOOP", "WHILE", "REPEAT"].includes(word)) {
      if (startsStatement && innermost !== "expression") this.#open.push(word);
    } else if (word === "END" && (startsStatement || innermost === "expression" || innermost === "REPEAT")) {
      this.#open.pop();
    }
  }
}

function transactionControlOf(statement: string): ScriptStatement["transactionControl"] {
  if (/^(BEGIN(?!\s+NOT\b)|START\s+TRANSACTION)\b/i.test(statement)) return "begin";
  if (/^(COMMIT|END)\b/i.test(statement)) return "commit";
  return /^(XA|ROLLBACK(?!\s+((WORK|TRANSACTION)\s+)?TO\b))\b/i.test(statement) ? "other" : undefined;
}
