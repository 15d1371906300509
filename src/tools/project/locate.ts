import type { Location } from "../../core/common/problems";
import type { SourceFile } from "./transpile";

/** Finds where a class, or one of its members, is written. Decorators do not say, so this searches the text. */
export function locateClass(sources: readonly SourceFile[], className: string, member?: string): Location | undefined {
  for (const { file, text, generated } of sources) {
    const start = generated ? -1 : text.search(new RegExp(`\\bclass\\s+${literally(className)}(?![\\w$])`));
    if (start < 0) continue;
    if (member === undefined) return { file, line: lineAt(text, start) };
    const [body = ""] = text.slice(start).split(/^\}/m);
    const offset = body.search(
      new RegExp(`(?<=(^|\\)|async|get|declare|readonly|public)\\s*)\\b${literally(member)}[!?]?\\s*[:(=]`, "m"),
    );
    return offset < 0 ? { file } : { file, line: lineAt(text, start + offset) };
  }
  return undefined;
}

/** Where a word is first written in a file. */
export function locateWord({ file, text }: SourceFile, word: string): Location {
  const offset = text.search(new RegExp(`\\b${literally(word)}\\b\\s*[:(,}]`));
  return offset < 0 ? { file } : { file, line: lineAt(text, offset) };
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}

function literally(text: string): string {
  return text.replace(/\W/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
