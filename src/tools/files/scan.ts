/** Takes the whole records off the start of `text`, and says where the rest begins. At the `end` it takes all. */
export type Scanner<T> = (text: string, end: boolean) => { readonly records: T[]; readonly rest: number };

/** A fault in a file's syntax, after which nothing can be read. */
export class SyntaxFault extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export async function* scan<T>(chunks: AsyncIterable<string>, scanner: Scanner<T>): AsyncGenerator<T[]> {
  let pieces: string[] = [];
  let length = 0;
  let scanned = 0;
  for await (const chunk of chunks) {
    pieces.push(chunk);
    length += chunk.length;
    // A long record is tried again only once its text has doubled, which keeps the work linear.
    if (length < 2 * scanned) continue;
    const text = pieces.join("");
    const { records, rest } = scanner(text, false);
    pieces = [text.slice(rest)];
    length = scanned = text.length - rest;
    yield records;
  }
  yield scanner(pieces.join(""), true).records;
}

export function countLines(text: string): number {
  return text.match(/\r\n?|\n/g)?.length ?? 0;
}
