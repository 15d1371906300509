import { readFileSync } from "node:fs";
import path from "node:path";
import { ROOT } from "./folders";

export const readProjectFile = (file: string) => readFileSync(path.join(ROOT, file), "utf8");

/** The fenced blocks of a page of the manual, in some languages or in all. */
export function examples(page: string, ...languages: string[]) {
  const blocks = [...readProjectFile(page).matchAll(/^```(\w+)\n(.*?)^```$/gms)];
  return blocks
    .map(([, language, code]) => ({ language, code }))
    .filter(({ language }) => languages.length === 0 || languages.includes(language));
}

export const codeOf = (page: string, ...languages: string[]) => examples(page, ...languages).map(({ code }) => code);
