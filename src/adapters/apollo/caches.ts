import type { DocumentNode } from "graphql";
import { LRUCache } from "lru-cache";

const MEGABYTE = 1024 * 1024;

/** Roughly what a token costs, with its share of the syntax tree and of the plans that hang on it. */
const BYTES_PER_TOKEN = 500;

/** Past this many documents, a new one is kept only when it comes a second time. */
const KEPT_ON_SIGHT = 100;

/**
 * Validated documents by their text. The engine keeps its plans by their identity. Apollo's own store would measure
 * them by a small part of their true size, and let a stream of documents that never come again push out all others.
 */
export class Documents {
  readonly #kept = new LRUCache<string, DocumentNode>({
    max: 1000,
    maxSize: 48 * MEGABYTE,
    maxEntrySize: 8 * MEGABYTE,
    sizeCalculation: (document, text) => 1 + tokensIn(document) * BYTES_PER_TOKEN + text.length * 4,
  });
  readonly #seen = new LRUCache<string, true>({ max: 5000 });

  get(text: string): DocumentNode | undefined {
    return this.#kept.get(text);
  }

  /** Whether the document is now kept. */
  offer(text: string, hash: string, document: DocumentNode): boolean {
    if (this.#kept.has(text)) return true;
    if (this.#kept.size < KEPT_ON_SIGHT || this.#seen.delete(hash)) this.#kept.set(text, document);
    else this.#seen.set(hash, true);
    return this.#kept.has(text);
  }
}

/** `tokenCount` leaves out the comments, which the document keeps as well. */
function tokensIn({ loc }: DocumentNode): number {
  let count = 0;
  for (let token = loc?.startToken.next; token; token = token.next) count++;
  return count;
}

/** The texts of automatic persisted queries, by their hash. */
export function persistedQueryCache() {
  const texts = new LRUCache<string, string>({
    max: 5000,
    maxSize: 8 * MEGABYTE,
    maxEntrySize: MEGABYTE,
    sizeCalculation: (text) => text.length + 1,
  });
  return {
    get: (hash: string) => Promise.resolve(texts.get(hash)),
    set: (hash: string, text: string) => Promise.resolve(void texts.set(hash, text)),
    delete: (hash: string) => Promise.resolve(texts.delete(hash)),
  };
}
