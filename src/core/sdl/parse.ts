import { GraphQLError, parse, Source, type ASTNode, type DefinitionNode } from "graphql";
import type { Location } from "../common/problems";
import type { Report } from "../model/report";

export interface SdlFile {
  /** Relative to the project's folder. */
  readonly file: string;
  readonly text: string;
}

export function locationOf({ loc }: ASTNode): Location | undefined {
  return loc && { file: loc.source.name, line: loc.startToken.line, column: loc.startToken.column };
}

/** Undefined after a syntax error. A file with nothing but comments is fine. */
export function parseFile({ file, text }: SdlFile, report: Report): readonly DefinitionNode[] | undefined {
  // GraphQL skips a byte order mark, but counts it as a column.
  const body = text.replace(/^\uFEFF/, "");
  if (/^[\s,]*$/.test(body.replace(/#[^\r\n]*/g, ""))) return [];
  try {
    return parse(new Source(body, file)).definitions;
  } catch (error) {
    if (error instanceof RangeError) {
      report.add({ location: { file } }, "The file nests brackets too deeply.", "Flatten its values.");
    } else if (error instanceof GraphQLError) {
      report.add({ location: { file, ...error.locations?.[0] } }, error.message, syntaxHint(body, error.message));
    } else throw error;
    return undefined;
  }
}

function syntaxHint(body: string, message: string): string {
  if (body.includes("\0")) return "The file seems to be UTF-16. Save it as UTF-8.";
  if (message.includes("<EOF>")) return "Close the brace or parenthesis that is still open.";
  if (message.includes('"/"')) return 'Comments start with "#".';
  if (message.includes('";"')) return "GraphQL has no semicolons: remove it.";
  if (message.includes('"?"')) return 'A field is optional unless its type ends in "!": remove the "?".';
  if (message.includes('found "}"'))
    return 'A type needs at least one field, as "name: Type"; or leave out the braces.';
  return 'Fix the GraphQL at this place, or just before it. A field is written "name: Type @directive(argument: 1)".';
}
