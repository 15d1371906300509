import { EspalierError, SetupError } from "../../core/common/errors";
import { counted } from "../../core/common/words";

/** Something wrong at one place of a file. */
export interface Fault {
  readonly line: number;
  /** `column 3 (price)`, or the path in a JSON row. */
  readonly place?: string;
  /** The cell, as it may be shown. */
  readonly shown?: string;
  readonly message: string;
}

/** The import has met its first fault. */
export class Stopped extends EspalierError {
  constructor(readonly fault?: Fault) {
    super("BAD_USER_INPUT", "The file has a fault.");
  }
}

const LISTED = 20;

/** Keeps the first faults, and counts them all. */
export class Faults {
  count = 0;
  readonly #listed: Fault[] = [];

  add(fault: Fault): void {
    if (this.count++ < LISTED) this.#listed.push(fault);
  }

  error(file: string): SetupError {
    const lines = this.#listed.map(({ line, place, shown, message }) => {
      const where = [`line ${line}`, place].filter(Boolean).join(", ");
      return `  ${[where, shown, message.replaceAll("\n", "\n    ")].filter(Boolean).join(": ")}`;
    });
    const more = this.count > LISTED ? [`  ... and ${this.count - LISTED} more.`] : [];
    const count = counted(this.count, "problem");
    return new SetupError([`${file} has ${count}. Nothing was written.`, ...lines, ...more].join("\n"));
  }
}
