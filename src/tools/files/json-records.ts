import { messageOf } from "../../core/common/errors";
import { closingQuote, parseJson } from "../../core/common/json";
import { countLines, SyntaxFault, type Scanner } from "./scan";

export interface JsonRecord {
  readonly line: number;
  readonly object: Readonly<Record<string, unknown>>;
}

/** Whether a file that starts so is JSON, whatever its name. */
export function looksLikeJson(head: string): boolean {
  return /^\s*(\{\s*["}]|\[\s*(\{|\]\s*$))/.test(head);
}

/** Reads one array of objects, or objects one after another as in JSON Lines, an object at a time. */
export function jsonScanner(): Scanner<JsonRecord> {
  let line = 1;
  let state: "start" | "lines" | "array" | "closed" = "start";

  return (text, end) => {
    const records: JsonRecord[] = [];
    let at = 0;
    while (at < text.length) {
      const char = text.charAt(at);
      if (char === "{" && state !== "closed") {
        const stop = objectEnd(text, at);
        if (stop < 0 && !end) break;
        if (stop < 0) throw new SyntaxFault(line, "The object that starts here never ends. Is the file cut short?");
        const json = text.slice(at, stop);
        records.push({ line, object: parseObject(json, line) });
        line += countLines(json);
        if (state === "start") state = "lines";
        at = stop;
        continue;
      }
      if (char === "\r" && at === text.length - 1 && !end) break;
      if (char === "[" && state === "start") state = "array";
      else if (char === "]" && state === "array") state = "closed";
      else if (char === "\n" || (char === "\r" && text[at + 1] !== "\n")) line++;
      else if (!/[\s,]/.test(char)) {
        const found = JSON.stringify(text.slice(at, at + 3));
        throw new SyntaxFault(line, `Expected an object for each row, in one array or one a line, but found ${found}.`);
      }
      at++;
    }
    if (end && state === "array") throw new SyntaxFault(line, "The array never ends. Is the file cut short?");
    return { records, rest: at };
  };
}

function objectEnd(text: string, start: number): number {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = closingQuote(text, at);
    else if (char === "{") depth++;
    else if (char === "}" && --depth === 0) return at + 1;
    if (at < 0) break;
  }
  return -1;
}

function parseObject(json: string, line: number): JsonRecord["object"] {
  try {
    return parseJson(json) as JsonRecord["object"];
  } catch (error) {
    // V8 may quote the text around the fault, which could be a password.
    const cause = messageOf(error).replace(/, (\.\.\.)?".*/s, "");
    throw new SyntaxFault(line, `The object that starts here is not valid JSON: ${cause}.`);
  }
}
