// Lists, reads, searches and writes the files of a project.

import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { messageOf } from "../../core/common/errors";
import { decodeText, type Location, ProblemsError } from "../../core/common/problems";

export interface SourceFile {
  /** The path is relative to the project's folder. */
  readonly file: string;
  readonly text: string;
  /** Generated code names every type in its decorators, so it is compiled without metadata, which is much faster. */
  readonly generated?: boolean;
}

export const CONFIG_FILE = "espalier.config.ts";
export const ENTITIES_FILE = "generated/entities.ts";

const UNSUPPORTED_CODE = /(?<!\.(d|test|spec))\.([cm]?js|[cm]ts)$/;

/** Lists the matching files under a folder of the project, in a stable order. Hidden files are skipped. */
function listFiles(dir: string, folder: string, pattern: RegExp): string[] {
  if (!existsSync(path.join(dir, folder))) return [];
  return readdirSync(path.join(dir, folder))
    .filter((name) => !name.startsWith(".") && name !== "node_modules")
    .sort()
    .map((name) => `${folder}/${name}`)
    .flatMap((file) =>
      isFile(path.join(dir, file)) ? (pattern.test(file) ? file : []) : listFiles(dir, file, pattern),
    );
}

/** Lists the TypeScript files to run, which excludes declaration files and tests. */
export function listCode(dir: string, folder: string): string[] {
  return listFiles(dir, folder, /(?<!\.(d|test|spec))\.ts$/);
}

export function listSchemaFiles(dir: string): string[] {
  return listFiles(dir, "schema", /\.graphql$/);
}

export function hasModel(dir: string): boolean {
  return listSchemaFiles(dir).length > 0 || listCode(dir, "entities").length > 0;
}

/** Reports files with an unsupported extension, since a model, a hook or a setting in one would be silently ignored. */
export function checkFileExtensions(dir: string): void {
  const unread = (files: readonly string[], extension: string, hint: string) =>
    files
      // If the same name exists with the supported extension, this is that file or its compiled output.
      .filter((file) => !isFile(path.join(dir, file.replace(/\.\w+$/, extension))))
      .map((file) => ({ location: { file }, message: `Espalier reads only ${extension} files here.`, hint }));
  const code = ["entities", "resolvers"].flatMap((folder) => listFiles(dir, folder, UNSUPPORTED_CODE));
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

/** Returns the files whose text differs from what is on disk. Line endings are ignored, since git may change them. */
export function findStale(dir: string, files: readonly SourceFile[]): SourceFile[] {
  const lines = (text: string): string => text.replaceAll("\r\n", "\n");
  return files.filter(({ file, text }) => {
    const target = path.join(dir, file);
    return !isFile(target) || lines(readFileSync(target, "utf8")) !== lines(text);
  });
}

/** Gives the reason, if a file cannot be written. */
export function writeGenerated(dir: string, files: readonly SourceFile[]): string | undefined {
  for (const { file, text } of files) {
    const target = path.join(dir, file);
    // The file is replaced atomically, because an editor or another server that is starting may be reading it.
    const temporary = path.join(path.dirname(target), `.${path.basename(file)}.${process.pid}`);
    try {
      mkdirSync(path.dirname(target), { recursive: true });
      writeFileSync(temporary, text);
      renameSync(temporary, target);
    } catch (error) {
      const hint = 'Run "espalier generate" where the folder is writable, and deploy generated/ with the rest.';
      return `${file} is out of date and cannot be written (${messageOf(error)}). ${hint}`;
    }
  }
  return undefined;
}

/** Finds the line of a class or of one of its members. Decorators record no position, so this searches the text. */
export function locateClass(sources: readonly SourceFile[], className: string, member?: string): Location | undefined {
  for (const { file, text, generated } of sources) {
    const start = generated ? -1 : text.search(new RegExp(`\\bclass\\s+${escapeRegExp(className)}(?![\\w$])`));
    if (start < 0) continue;
    if (member === undefined) return { file, line: lineAt(text, start) };
    const [body = ""] = text.slice(start).split(/^\}/m);
    const offset = body.search(
      new RegExp(`(?<=(^|\\)|async|get|declare|readonly|public)\\s*)\\b${escapeRegExp(member)}[!?]?\\s*[:(=]`, "m"),
    );
    return offset < 0 ? { file } : { file, line: lineAt(text, start + offset) };
  }
  return undefined;
}

/** Finds the first line on which a word is used as a key or a method name. */
export function locateWord({ file, text }: SourceFile, word: string): Location {
  const offset = text.search(new RegExp(`\\b${escapeRegExp(word)}\\b\\s*[:(,}]`));
  return offset < 0 ? { file } : { file, line: lineAt(text, offset) };
}

function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}

function escapeRegExp(text: string): string {
  return text.replace(/\W/g, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`);
}
