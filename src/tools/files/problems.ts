// The errors in an imported file, each with its line.

import { EspalierError, SetupError } from "../../core/common/errors";
import { counted } from "../../core/common/words";

export interface FileProblem {
  readonly line: number;
  /** For example `column 3 (price)`, or the path in a JSON row. */
  readonly place?: string;
  /** The quoted value for the message. It is absent for a secret. */
  readonly cell?: string;
  readonly message: string;
}

/** Ends an import's transaction at the first problem. The file is then read again to list all of them. */
export class ImportStopped extends EspalierError {
  constructor(readonly problem?: FileProblem) {
    super("BAD_USER_INPUT", "The file has a problem.");
  }
}

const MAX_LISTED = 20;

/** Keeps the first problems, and counts all of them. */
export class ProblemList {
  count = 0;
  readonly #listed: FileProblem[] = [];

  add(problem: FileProblem): void {
    if (this.count++ < MAX_LISTED) this.#listed.push(problem);
  }

  error(file: string): SetupError {
    const lines = this.#listed.map(({ line, place, cell, message }) => {
      const where = [`line ${line}`, place].filter(Boolean).join(", ");
      return `  ${[where, cell, message.replaceAll("\n", "\n    ")].filter(Boolean).join(": ")}`;
    });
    const more = this.count > MAX_LISTED ? [`  ... and ${this.count - MAX_LISTED} more.`] : [];
    const count = counted(this.count, "problem");
    return new SetupError([`${file} has ${count}. Nothing was written.`, ...lines, ...more].join("\n"));
  }
}

/** An error after which the rest of the file cannot be read. */
export class FileSyntaxError extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}
