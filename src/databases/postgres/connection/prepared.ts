import { createHash } from "node:crypto";
import { LRUCache } from "lru-cache";

/** A plan takes some 100 times its text in the server's memory, so the text is bounded as well as the count. */
const MAX_STATEMENTS = 200;
const MAX_TOTAL_TEXT = 512 * 1024;
const MAX_TEXT = 64 * 1024;

/** The named statements that one connection holds. */
export class PreparedStatements {
  readonly #dropped = new Set<string>();
  readonly #names = new LRUCache<string, string>({
    max: MAX_STATEMENTS,
    maxSize: MAX_TOTAL_TEXT,
    sizeCalculation: (_name, text) => text.length + 1,
    dispose: (name) => this.#dropped.add(name),
  });

  find(text: string): string | undefined {
    return this.#names.get(text);
  }

  /** Names a statement that is about to be parsed. One that is too long to keep is the unnamed statement. */
  add(text: string): string {
    if (text.length > MAX_TEXT) return "";
    // Named by its text, a statement cannot be mistaken for another on a connection that a pooler shares.
    const name = `espalier_${createHash("sha256").update(text).digest("base64url").slice(0, 22)}`;
    this.#names.set(text, name);
    this.#dropped.delete(name);
    return name;
  }

  forget(text: string): void {
    this.#names.delete(text);
  }

  clear(): void {
    this.#names.clear();
  }

  /** The names that the server should now close. */
  takeDropped(): readonly string[] {
    const dropped = [...this.#dropped];
    this.#dropped.clear();
    return dropped;
  }
}
