import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import type { SourceFile } from "./transpile";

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

export function isFile(file: string): boolean {
  return existsSync(file) && statSync(file).isFile();
}

export function readSource(dir: string, file: string): SourceFile {
  return { file, text: readFileSync(path.join(dir, file), "utf8").replace(/^\uFEFF/, "") };
}
