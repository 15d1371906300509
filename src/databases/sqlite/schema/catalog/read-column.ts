// Translates a column of SQLite into the engine's terms.

import type { ScalarName } from "../../../../core/scalars/names";
import type { CatalogDefault } from "../../../../engine/migrate/catalog";
import { expressionAfter, type DefinitionPart } from "../../../portable/schema/catalog/definition";
import { cutAtColumns, literalText, unwrapped } from "../../../portable/schema/catalog/expressions";
import type { Candidate, ColumnDraft } from "../../../portable/schema/catalog/mapping";
import { after, isName, parseNodes } from "../../../portable/schema/catalog/nodes";
import { isKeyword } from "../../../portable/schema/tokens";
import { name as quoted, sql, type Sql } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { sqliteTypes } from "../../values/types";
import { plainType } from "./columns";

export interface ColumnRow {
  readonly name: string;
  readonly type: string;
  readonly notNull: boolean;
  readonly default?: string;
  /** The position in the primary key from 1, or else 0. */
  readonly keyPosition: number;
  readonly generated?: "virtual" | "stored";
}

export interface ColumnContext {
  /** The names of all the table's columns. */
  readonly names: readonly string[];
  readonly definition?: DefinitionPart;
  /** Set if the column is another name for the rowid, which SQLite generates. */
  readonly rowid?: { readonly neverReused: boolean; readonly isLink: boolean };
}

export function readColumn(row: ColumnRow, { names, definition, rowid }: ColumnContext): ColumnDraft {
  const type = plainType(row.type);
  const generated = row.generated && expressionAfter(definition?.nodes ?? [], "AS");
  const given = defaultSql(row.default, definition);
  const serial: CatalogDefault | undefined = rowid && !rowid.isLink ? { kind: "serial" } : undefined;
  return {
    name: row.name,
    readable: true,
    mayInsert: true,
    mayUpdate: true,
    mayUseDefault: true,
    declaredType: type,
    type,
    candidates: candidatesFor(quoted(row.name), type),
    notNull: row.notNull || rowid !== undefined,
    collation: after(definition?.nodes ?? [], "COLLATE")[0]?.value ?? "BINARY",
    default: given,
    defaultValue: serial ?? (given === undefined ? undefined : classifyDefault(given)),
    identity: rowid?.neverReused ? "by default" : undefined,
    autoIncrement: rowid !== undefined,
    generated:
      generated === undefined
        ? undefined
        : { sql: generated, parts: cutAtColumns(generated, names, "sqlite"), isVirtual: row.generated === "virtual" },
  };
}

const KEYWORD_DEFAULTS = ["TRUE", "FALSE", "CURRENT_TIME", "CURRENT_DATE", "CURRENT_TIMESTAMP"];

export function defaultSql(listed: string | undefined, definition?: DefinitionPart): string | undefined {
  if (listed === undefined) return undefined;
  const [only, second] = parseNodes(listed, "sqlite");
  if (second || after(definition?.nodes ?? [], "DEFAULT")[0]?.inner) return unwrapped(listed, "sqlite");
  if (isKeyword(only, "NULL")) return undefined;
  // SQLite takes a name for a string here, as in `DEFAULT "new"`.
  const isText = isName(only) && !/^\d/.test(only.text) && !isKeyword(only, ...KEYWORD_DEFAULTS);
  return isText ? quoteText(only.value) : listed;
}

function classifyDefault(given: string): CatalogDefault {
  const text = literalText(given, "sqlite");
  return text === undefined ? { kind: "expression" } : { kind: "constant", text };
}

/** The scalars that a type's name suggests. The rules of SQLite's own affinities come last. */
const SCALARS_OF_NAMES: readonly (readonly [RegExp, ...ScalarName[]])[] = [
  [/bool|^bit\b|^tinyint\(1\)/, "Boolean"],
  [/^datetime_text|timestamptz|with time zone/, "DateTime"],
  [/datetime|timestamp/, "LocalDateTime", "DateTime", "Date"],
  [/^date/, "Date", "LocalDateTime", "DateTime"],
  [/^time/, "LocalTime"],
  [/^duration_text/, "Duration"],
  [/^(uuid|guid|uniqueidentifier)/, "UUID"],
  [/^json/, "JSON"],
  [/^(dec|numeric|number|money)/, "Decimal"],
  [/big ?int|int8/, "BigInt"],
  [/int/, "Int"],
  [/char|clob|text|string/, "String"],
  [/blob|binary/, "Bytes"],
  [/real|floa|doub/, "Float"],
];

/** What a column is served as if its values do not fit its name. */
const BY_VALUES: readonly ScalarName[] = ["String", "Int", "BigInt", "Float", "Bytes"];

function candidatesFor(column: Sql, type: string): Candidate[] {
  const [, ...suggested] = SCALARS_OF_NAMES.find(([pattern]) => pattern.test(type)) ?? [];
  const misfits = new Map(
    [...suggested, ...BY_VALUES].map((scalar) => [
      scalar,
      sql`${column} IS NOT NULL AND (${fits(column, scalar)}) IS NOT TRUE`,
    ]),
  );
  const asDeclared = (scalar: ScalarName): Candidate => ({ scalar, misfit: misfits.get(scalar) });
  // The model states the scalar's usual type where the declared one would mislead, or cannot be named.
  const asUsual = (scalar: ScalarName): Candidate => ({
    ...asDeclared(scalar),
    type: sqliteTypes.defaultType({ kind: "scalar", base: scalar }),
  });
  const isVague = suggested.length === 0;
  const candidates = [
    ...(isVague ? BY_VALUES : suggested).flatMap((scalar) => [asDeclared(scalar), asUsual(scalar)]),
    ...(isVague ? [] : BY_VALUES.map(asUsual)),
  ];
  // If no scalar fits every row, the name decides, and only the rows that do not fit fail to read.
  return [...candidates, ...candidates.map(({ scalar, type: stated }) => ({ scalar, type: stated }))];
}

function fits(column: Sql, scalar: ScalarName): Sql {
  const [isText, isInteger] = [sql`typeof(${column}) = 'text'`, sql`typeof(${column}) = 'integer'`];
  const isTime = sql`${isText} AND ${column} GLOB '????-??-??[ T]??:??*' AND julianday(${column}) IS NOT NULL`;
  const hasZone = sql`substr(${column}, 17) GLOB '*[Zz+-]*'`;
  switch (scalar) {
    case "Boolean":
      return sql`${isInteger} AND ${column} IN (0, 1)`;
    case "Int":
      return sql`${isInteger} AND ${column} BETWEEN -2147483648 AND 2147483647`;
    case "BigInt":
      return isInteger;
    case "Float":
      return sql`typeof(${column}) IN ('integer', 'real')`;
    case "Decimal":
      return sql`typeof(${column}) IN ('integer', 'real') OR ${isText} AND ${column} NOT GLOB '*[^0-9.-]*' AND ${column} <> ''`;
    case "Bytes":
      return sql`typeof(${column}) = 'blob'`;
    case "LocalDateTime":
      return sql`${isTime} AND NOT ${hasZone}`;
    case "DateTime":
      return isTime;
    case "Date":
      return sql`${isText} AND date(${column}) = ${column}`;
    case "LocalTime":
      return sql`${isText} AND ${column} GLOB '??:??*' AND time(${column}) IS NOT NULL`;
    case "UUID":
      return sql`${isText} AND ${column} GLOB '????????-????-????-????-????????????' AND ${column} NOT GLOB '*[^0-9a-f-]*'`;
    case "JSON":
      return sql`typeof(${column}) <> 'blob' AND json_valid(${column})`;
    default:
      return isText;
  }
}
