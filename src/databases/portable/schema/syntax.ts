// The SQL that a layout holds: column types, defaults and expressions. It is stored in `layout.json`, so a change to its
// text would give every project a migration.

import type { LayoutSyntax } from "../../../engine/migrate/schema-dialect";
import { quoteName } from "../sql";
import { enclosed } from "../values/ddl";
import { tokens, unquote, type Lexicon } from "./tokens";

type Shared = "builtInSchemas" | "hasEnumTypes" | "checkWhere" | "requiredWhere" | "namesIn" | "renameColumns";

export function portableSyntax(parts: Omit<LayoutSyntax, Shared> & { readonly lexicon: Lexicon }): LayoutSyntax {
  const { lexicon } = parts;
  return {
    ...parts,
    builtInSchemas: [],
    hasEnumTypes: false,
    deferral: { columnType: lexicon === "mysql" ? "bigint" : "integer" },
    checkWhere: (condition, check) => `NOT (${condition}) OR ${enclosed(check)}`,
    requiredWhere: (condition, column) => `NOT (${condition}) OR ${quoteName(column)} IS NOT NULL`,
    namesIn: (sql) =>
      tokens(sql, lexicon).flatMap((token) => (["name", "word"].includes(token.kind) ? unquote(token, lexicon) : [])),
    renameColumns: (sql, rename) => renameColumns(sql, rename, lexicon),
  };
}

/** Only quoted names are replaced. Those are what `{field}` references become. */
export function renameColumns(sql: string, rename: (column: string) => string, lexicon: Lexicon): string {
  let [text, position] = ["", 0];
  for (const token of tokens(sql, lexicon).filter(({ kind }) => kind === "name")) {
    const name = unquote(token, lexicon);
    const renamed = rename(name);
    text += sql.slice(position, token.start) + (renamed === name ? token.text : quoteName(renamed));
    position = token.end;
  }
  return text + sql.slice(position);
}
