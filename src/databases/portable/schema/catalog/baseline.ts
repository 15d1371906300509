// What writing a baseline has in common on these databases, which keep or give the statement that creates each object.

import { isKeyword, tokens, unquote, type Lexicon } from "../tokens";
import { parsePart, type DefinitionPart } from "./definition";
import { findName } from "./expressions";
import { parseNodes, splitAt } from "./nodes";

/** What the statements of earlier baselines create. */
export class EarlierBaselines {
  /** The kind and the name of each object, and for a table its columns and constraints. */
  readonly #created = new Map<string, DefinitionPart[]>();

  constructor(statements: readonly string[], lexicon: Lexicon) {
    for (const sql of statements) {
      const nodes = parseNodes(sql, lexicon);
      const at = nodes.findIndex((node) => isKeyword(node, ...KINDS));
      if (at < 0 || !isKeyword(nodes[0], "CREATE", "ALTER")) continue;
      const nameAt = at + (isKeyword(nodes[at + 2], ".") ? 3 : 1);
      const key = keyOf(nodes[at]?.text ?? "", nodes[nameAt]?.value ?? "");
      const rest = nodes.slice(nameAt + 1);
      const parts = isKeyword(nodes[0], "CREATE")
        ? splitAt(rest[0]?.inner ?? [], ",")
        : splitAt(rest, ",").map((clause) => clause.slice(isKeyword(clause[1], "COLUMN") ? 2 : 1));
      this.#created.set(key, [
        ...(this.#created.get(key) ?? []),
        ...parts.map((part) => parsePart(sql, part, lexicon)),
      ]);
    }
  }

  has(kind: string, name: string): boolean {
    return this.#created.has(keyOf(kind, name));
  }

  partsOf(table: string): readonly DefinitionPart[] {
    return this.#created.get(keyOf("TABLE", table)) ?? [];
  }

  hasColumn(table: string, column: string): boolean {
    const columns = this.partsOf(table).flatMap((part) => part.column ?? []);
    return findName(columns, column) !== undefined;
  }
}

const KINDS = ["TABLE", "VIEW", "INDEX", "TRIGGER", "FUNCTION", "PROCEDURE", "SEQUENCE"];

function keyOf(kind: string, name: string): string {
  return `${kind.toUpperCase()} ${name}`;
}

/** Something that one statement creates. */
export interface Definition {
  readonly name: string;
  readonly sql: string;
}

/** The `wanted` objects with those that their statements name, each after all that it names. */
export function withDependencies<T extends Definition>(wanted: readonly T[], all: readonly T[], lexicon: Lexicon): T[] {
  const byName = new Map(all.map((each) => [each.name.toLowerCase(), each]));
  const [seen, ordered] = [new Set<T>(), new Array<T>()];
  const visit = (object: T | undefined): void => {
    if (!object || seen.has(object)) return;
    seen.add(object);
    for (const token of tokens(object.sql, lexicon)) {
      if (token.kind === "name" || token.kind === "word") visit(byName.get(unquote(token, lexicon).toLowerCase()));
    }
    ordered.push(object);
  };
  wanted.forEach(visit);
  return ordered;
}
