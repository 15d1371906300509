import { isUtf8 } from "node:buffer";
import { SetupError } from "./errors";
import { counted } from "./words";

export interface Location {
  /** The path is relative to the project's folder. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
}

/** A mistake in the user's project, such as an invalid model. */
export interface Problem {
  readonly location?: Location;
  readonly message: string;
  readonly hint: string;
}

export class ProblemsError extends SetupError {
  override readonly name = "ProblemsError";

  constructor(readonly problems: readonly Problem[]) {
    // A problem in an interface or a schema directive is reported once for each type that it affects, so duplicates are
    // dropped.
    const texts = new Set(problems.map(describeProblem));
    super([`The project has ${counted(texts.size, "problem")}:`, ...texts].join("\n\n"));
  }
}

function describeProblem({ location, message, hint }: Problem): string {
  const parts = location && [location.file, location.line, location.column].filter((part) => part !== undefined);
  return `${parts ? `${parts.join(":")}: ` : ""}${message}\n  ${hint}`;
}

const UTF_16 = new Map([
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
]);

/** Decodes a project's file. Editors and shells save text as UTF-8, or as UTF-16 with a byte order mark. */
export function decodeText(bytes: Buffer, file: string): string {
  const utf16 = UTF_16.get(bytes.subarray(0, 2).toString("hex"));
  const text = new TextDecoder(utf16 ?? "utf-8").decode(bytes);
  if (utf16 !== undefined || isUtf8(bytes)) return text;
  const line = text.slice(0, text.indexOf("\ufffd")).split(/\r\n?|\n/).length;
  throw new ProblemsError([
    { location: { file, line }, message: "This line is not valid UTF-8.", hint: "Save the file as UTF-8." },
  ]);
}
