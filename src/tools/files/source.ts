// Opens the file to import, detects its encoding, and gives its text in chunks.

import { isUtf8 } from "node:buffer";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, open, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import iconv from "iconv-lite";
import { messageOf, SetupError } from "../../core/common/errors";

/** A text file that can be read more than once. */
export interface Source {
  /** The name to show in messages. */
  readonly name: string;
  readonly encoding: string;
  /** The start of the text, from which the format is detected. */
  readonly head: string;
  /** `onRead` gets the fraction of the file that has been read. */
  chunks(onRead?: (fraction: number) => void): AsyncIterable<string>;
}

const HEAD_LENGTH = 65_536;

/** `-` means standard input. Any pipe is first copied to a temporary file, so that it can be read more than once. */
export async function withSource<T>(
  file: string,
  encoding: string | undefined,
  work: (source: Source) => Promise<T>,
): Promise<T> {
  const stats = file === "-" ? undefined : await stat(file).catch((error: unknown) => cannotRead(file, error));
  if (stats?.isDirectory()) throw new SetupError(`${file} is a folder. Name one file in it.`);
  if (stats?.isFile()) return work(await openSource(file, file, encoding));

  const folder = await mkdtemp(join(tmpdir(), "espalier-import-"));
  try {
    const copy = join(folder, "input");
    await pipeline(stats ? createReadStream(file) : process.stdin, createWriteStream(copy));
    return await work(await openSource(copy, stats ? file : "standard input", encoding));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function cannotRead(file: string, error: unknown): never {
  const message = messageOf(error);
  throw new SetupError(message.startsWith("ENOENT") ? `There is no file ${file}.` : `Cannot read ${file}: ${message}`);
}

async function openSource(path: string, name: string, given: string | undefined): Promise<Source> {
  const handle = await open(path).catch((error: unknown) => cannotRead(name, error));
  const [{ size }, { buffer, bytesRead }] = await Promise.all([handle.stat(), handle.read()]).finally(() =>
    handle.close(),
  );
  const encoding = await findEncoding(path, name, buffer.subarray(0, bytesRead), given);

  async function* bytes(onRead?: (fraction: number) => void): AsyncGenerator<Buffer> {
    const stream = createReadStream(path);
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      onRead?.(stream.bytesRead / size);
      yield chunk;
    }
  }
  const chunks = (onRead?: (fraction: number) => void) => decode(bytes(onRead), encoding, name);

  let head = "";
  for await (const text of chunks()) {
    head += text;
    if (head.length >= HEAD_LENGTH) break;
  }
  if (head.trim() === "") throw new SetupError(`${name} is empty.`);
  return { name, encoding, head, chunks };
}

const BYTE_ORDER_MARKS: readonly (readonly [string, string])[] = [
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
 * Matches bytes that Western European text does not have: those that Windows-1252 leaves undefined, whole words of accented letters
 * (Cyrillic, Greek, East Asian), the letters of DOS and old Macs inside a word, and UTF-8's own sequences.
 */
const NOT_WESTERN =
  /[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[a-z][\x83\x87-\x8a\x8c\x8e\x9f]|[a-z][\x82\x84\xa3\xa5\xb3\xb9][a-z]|[\xc2\xc3][\x80-\xbf]|\xe2\x80/;

/** Detects the encoding from the file's bytes. Its only guess is Windows-1252, for Western European text. */
async function findEncoding(path: string, name: string, head: Buffer, given?: string): Promise<string> {
  const start = head.subarray(0, 4).toString("hex");
  const other = OTHER_FORMATS.find(([prefix]) => start.startsWith(prefix));
  if (other) throw new SetupError(`${name} is ${other[1]}.`);
  if (given !== undefined && !iconv.encodingExists(given)) {
    throw new SetupError(
      `--encoding ${String(given)} is not known. Give one such as utf-8, windows-1250 or shift_jis.`,
    );
  }
  const declared = BYTE_ORDER_MARKS.find(([prefix]) => start.startsWith(prefix))?.[1] ?? given;
  if (declared !== undefined && !/^utf-?8$/i.test(declared)) return declared;
  if (declared === undefined && /^(..00){2}|^(00..){2}/.test(start))
    return start.startsWith("00") ? "utf-16be" : "utf-16le";

  if (await everyChunk(path, isUtf8)) return "utf-8";
  if (declared === undefined && (await everyChunk(path, (bytes) => !NOT_WESTERN.test(bytes.toString("latin1"))))) {
    return "windows-1252";
  }
  throw new SetupError(
    `${name} is not valid UTF-8 throughout. Save it as UTF-8, or name its encoding, such as --encoding windows-1251.`,
  );
}

/** Tests the whole file, in chunks that do not split a UTF-8 sequence. */
async function everyChunk(path: string, test: (bytes: Buffer) => boolean): Promise<boolean> {
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path) as AsyncIterable<Buffer>) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
    if (!test(bytes.subarray(0, end))) return false;
    rest = bytes.subarray(end);
  }
  return test(rest);
}

/** Decodes the bytes, and drops a byte order mark. */
async function* decode(bytes: AsyncIterable<Buffer>, encoding: string, name: string): AsyncGenerator<string> {
  const decoder = iconv.getDecoder(encoding);
  const checked = (text: string): string => {
    if (/^utf/i.test(encoding) || !text.includes("\ufffd")) return text;
    throw new SetupError(`${name} has bytes that are not valid in ${encoding}. Give the right --encoding.`);
  };
  for await (const chunk of bytes) yield checked(decoder.write(chunk));
  yield checked(decoder.end() ?? "");
}
