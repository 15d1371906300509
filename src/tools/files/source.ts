import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, open, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { messageOf, SetupError } from "../../core/common/errors";
import { decode, findEncoding } from "./encoding";

/** A text file that can be read more than once. */
export interface Source {
  /** For messages. */
  readonly name: string;
  readonly encoding: string;
  /** Its first lines. */
  readonly head: string;
  /** `onRead` gets the share of the file that has been read. */
  chunks(onRead?: (share: number) => void): AsyncIterable<string>;
}

const HEAD_LENGTH = 65_536;

/** `-` is standard input. That, like any pipe, is copied to a temporary file first. */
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

  async function* bytes(onRead?: (share: number) => void): AsyncGenerator<Buffer> {
    const stream = createReadStream(path);
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      onRead?.(stream.bytesRead / size);
      yield chunk;
    }
  }
  const chunks = (onRead?: (share: number) => void) => decode(bytes(onRead), encoding, name);

  let head = "";
  for await (const text of chunks()) {
    head += text;
    if (head.length >= HEAD_LENGTH) break;
  }
  if (head.trim() === "") throw new SetupError(`${name} is empty.`);
  return { name, encoding, head, chunks };
}
