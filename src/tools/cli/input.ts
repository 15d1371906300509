import { readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { messageOf, SetupError } from "../../core/common/errors";
import { decodeText } from "../../core/common/problems";
import { UsageError } from "./command";

/** Gives the text of a command that takes either a file or `-e`. `example` shows the second form. */
export async function readFileOrText(file: string | undefined, text: string | undefined, example: string) {
  if (file !== undefined && text === undefined) return readInput(file);
  if (file === undefined && text !== undefined) return text;
  throw new UsageError(`Give either a file or -e, as in: espalier ${example}`);
}

/** Reads the text of a command's file argument, or of standard input for `-`. */
export async function readInput(file: string): Promise<string> {
  if (file === "-") return decodeText(await buffer(process.stdin), "standard input");
  const bytes = await readFile(file).catch((cause: unknown) => {
    const missing = (cause as NodeJS.ErrnoException).code === "ENOENT";
    const hint = /[{ ]/.test(file) ? " To give the text itself, use -e." : "";
    const message = missing ? `There is no file ${file}.${hint}` : `Cannot read ${file}: ${messageOf(cause)}`;
    throw new SetupError(message, { cause });
  });
  return decodeText(bytes, file);
}
