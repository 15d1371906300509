const EVERY_MS = 100;

/** One line of standard error that rewrites itself. It shows only on a terminal. */
export class Progress {
  #shownAt = 0;

  show(rows: number, share?: number): void {
    if (!process.stderr.isTTY || Date.now() - this.#shownAt < EVERY_MS) return;
    this.#shownAt = Date.now();
    process.stderr.write(`\r\x1b[K${rowCount(rows)}${share === undefined ? "" : `, ${Math.floor(share * 100)}%`}`);
  }

  clear(): void {
    if (this.#shownAt > 0) process.stderr.write("\r\x1b[K");
    this.#shownAt = 0;
  }
}

export function rowCount(rows: number): string {
  return `${rows.toLocaleString("en-US")} ${rows === 1 ? "row" : "rows"}`;
}
