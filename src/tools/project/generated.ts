import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import path from "node:path";
import { messageOf, SetupError } from "../../core/common/errors";
import { isFile } from "./files";
import type { SourceFile } from "./transpile";

export const ENTITIES_FILE = "generated/entities.ts";

/** Those that differ from what the disk holds. Line ends do not count, since git may change them. */
export function staleAmong(dir: string, files: readonly SourceFile[]): SourceFile[] {
  const lines = (text: string): string => text.replaceAll("\r\n", "\n");
  return files.filter(({ file, text }) => {
    const target = path.join(dir, file);
    return !isFile(target) || lines(readFileSync(target, "utf8")) !== lines(text);
  });
}

export function writeGenerated(dir: string, files: readonly SourceFile[]): void {
  for (const { file, text } of files) {
    const target = path.join(dir, file);
    // Others may be reading it: an editor, or a second server that starts at the same time.
    const draft = path.join(path.dirname(target), `.${path.basename(file)}.${process.pid}`);
    try {
      mkdirSync(path.dirname(target), { recursive: true });
      writeFileSync(draft, text);
      renameSync(draft, target);
    } catch (error) {
      const hint = 'Run "espalier generate" where the folder is writable, and deploy generated/ with the rest.';
      throw new SetupError(`${file} is out of date and cannot be written (${messageOf(error)}). ${hint}`, {
        cause: error,
      });
    }
  }
}
