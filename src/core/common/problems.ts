import { SetupError } from "./errors";
import { counted } from "./words";

export interface Location {
  /** Relative to the project's folder. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** Something wrong in the user's project. */
export interface Problem {
  readonly location?: Location;
  readonly message: string;
  readonly hint: string;
}

export class ProblemsError extends SetupError {
  override readonly name = "ProblemsError";

  constructor(readonly problems: readonly Problem[]) {
    // What an interface or a schema says is found once for each type that it reaches.
    const texts = new Set(problems.map(describeProblem));
    super([`The project has ${counted(texts.size, "problem")}:`, ...texts].join("\n\n"));
  }
}

function describeProblem({ location, message, hint }: Problem): string {
  const place = location && [location.file, location.line, location.column].filter((part) => part !== undefined);
  return `${place ? `${place.join(":")}: ` : ""}${message}\n  ${hint}`;
}
