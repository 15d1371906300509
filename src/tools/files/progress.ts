const INTERVAL_MS = 100;

/** Shows progress on one line of standard error, if that is a terminal. */
export class Progress {
  #shownAt = 0;

  show(rows: number, fraction?: number): void {
    if (!process.stderr.isTTY || Date.now() - this.#shownAt < INTERVAL_MS) return;
    this.#shownAt = Date.now();
    process.stderr.write(
      `\r\x1b[K${rowCount(rows)}${fraction === undefined ? "" : `, ${Math.floor(fraction * 100)}%`}`,
    );
  }

  clear(): void {
    if (this.#shownAt > 0) process.stderr.write("\r\x1b[K");
    this.#shownAt = 0;
  }
}

export function rowCount(rows: number): string {
  return `${rows.toLocaleString("en-US")} ${rows === 1 ? "row" : "rows"}`;
}
