import { isUtf8 } from "node:buffer";
import { createReadStream } from "node:fs";
import iconv from "iconv-lite";
import { SetupError } from "../../core/common/errors";

const MARKS: readonly (readonly [string, string])[] = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];

const OTHER_FORMATS: readonly (readonly [string, string])[] = [
  ["504b0304", "a workbook or a zip archive. Save its sheet as CSV"],
  ["d0cf11e0", "a workbook. Save its sheet as CSV"],
  ["1f8b", "compressed. Unpack it first"],
];

/**
 * Bytes that Western text does not have: those that Windows-1252 leaves undefined, whole words of accented letters
 * (Cyrillic, Greek, East Asian), the letters of DOS and old Macs inside a word, and UTF-8's own sequences.
 */
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[a-z][\x83\x87-\x8a\x8c\x8e\x9f]|[a-z][\x82\x84\xa3\xa5\xb3\xb9][a-z]|[\xc2\xc3][\x80-\xbf]|\xe2\x80/;

/** The encoding that the file's bytes show. Windows-1252 is the one guess that is made, and only for Western text. */
export async function findEncoding(path: string, name: string, head: Buffer, given?: string): Promise<string> {
  const start = head.subarray(0, 4).toString("hex");
  const other = OTHER_FORMATS.find(([mark]) => start.startsWith(mark));
  if (other) throw new SetupError(`${name} is ${other[1]}.`);
  if (given !== undefined && !iconv.encodingExists(given)) {
    throw new SetupError(
      `--encoding ${String(given)} is not known. Give one such as utf-8, windows-1250 or shift_jis.`,
    );
  }
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? given;
  if (marked !== undefined && !/^utf-?8$/i.test(marked)) return marked;
  if (marked === undefined && /^(..00){2}|^(00..){2}/.test(start))
    return start.startsWith("00") ? "utf-16be" : "utf-16le";

  if (await everyPiece(path, isUtf8)) return "utf-8";
  if (marked === undefined && (await everyPiece(path, (bytes) => !NOT_WESTERN.test(bytes.toString("latin1"))))) {
    return "windows-1252";
  }
  throw new SetupError(
    `${name} is not valid UTF-8 throughout. Save it as UTF-8, or name its encoding, such as --encoding windows-1251.`,
  );
}

/** Tests the file in pieces that end between characters. */
async function everyPiece(path: string, test: (bytes: Buffer) => boolean): Promise<boolean> {
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
    if (!test(bytes.subarray(0, end))) return false;
    rest = bytes.subarray(end);
  }
  return test(rest);
}

/** The text of the bytes, without a byte order mark. */
export async function* decode(bytes: AsyncIterable<Buffer>, encoding: string, name: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  const checked = (text: string): string => {
    if (/^utf/i.test(encoding) || !text.includes("\ufffd")) return text;
    throw new SetupError(`${name} has bytes that are no characters in ${encoding}. Give the right --encoding.`);
  };
  for await (const chunk of bytes) yield checked(decoder.write(chunk));
  yield checked(decoder.end() ?? "");
}
