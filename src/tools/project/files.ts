import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { decodeText, ProblemsError } from "../../core/common/problems";
import type { SourceFile } from "./transpile";

import path from "node:path";

const OTHER_CODE = /(?<!\.(d|test|spec))\.([cm]?js|[cm]ts)$/;

/** The files in a folder of the project and below it, in a fixed order. Editors' hidden files are left out. */
export function listFiles(dir: string, folder: string, pattern: RegExp): string[] {
  if (!existsSync(path.join(dir, folder))) return [];
  return readdirSync(path.join(dir, folder))
    .filter((name) => !name.startsWith(".") && name !== "node_modules")
    .sort()
    .map((name) => `${folder}/${name}`)
    .flatMap((file) =>
      isFile(path.join(dir, file)) ? (pattern.test(file) ? file : []) : listFiles(dir, file, pattern),
    );
}

/** The TypeScript in a folder that is there to run: no declarations and no tests. */
export function listCode(dir: string, folder: string): string[] {
  return listFiles(dir, folder, /(?<!\.(d|test|spec))\.ts$/);
}

/** A model, a hook or a setting in a file with another extension would be passed over without a word. */
export function refuseUnreadFiles(dir: string): void {
  const unread = (files: readonly string[], extension: string, hint: string) =>
    files
      // Beside a file that is read, it is that file itself or what a compiler made of it.
      .filter((file) => !isFile(path.join(dir, file.replace(/\.\w+$/, extension))))
      .map((file) => ({ location: { file }, message: `Espalier reads only ${extension} files here.`, hint }));
  const code = ["entities", "resolvers"].flatMap((folder) => listFiles(dir, folder, OTHER_CODE));
  const configs = ["js", "mjs", "cjs", "mts", "cts", "json"].map((extension) => `espalier.config.${extension}`);
  const problems = [
    ...unread(listFiles(dir, "schema", /\.(gql|graphqls?)$/i), ".graphql", "Rename it."),
    ...unread(code, ".ts", "Rename it or, if your code only imports it, move it to another folder."),
    ...unread(
      configs.filter((file) => isFile(path.join(dir, file))),
      ".ts",
      "Rename it.",
    ),
  ];
  if (problems.length > 0) throw new ProblemsError(problems);
}

export function isFile(file: string): boolean {
  return existsSync(file) && statSync(file).isFile();
}

export function readSource(dir: string, file: string): SourceFile {
  return { file, text: decodeText(readFileSync(path.join(dir, file)), file) };
}
