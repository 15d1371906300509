// Translates a row of `information_schema.columns` into the engine's terms.

import type { ScalarName } from "../../../../core/scalars/names";
import type { CatalogDefault } from "../../../../engine/migrate/catalog";
import type { Product } from "../../../portable/database";
import { expressionAfter, type DefinitionPart } from "../../../portable/schema/catalog/definition";
import { cutAtColumns, literalText, unwrapped } from "../../../portable/schema/catalog/expressions";
import type { Candidate, ColumnDraft } from "../../../portable/schema/catalog/mapping";
import { after } from "../../../portable/schema/catalog/nodes";
import { tokens } from "../../../portable/schema/tokens";
import { name as quoted, quoteName, sql } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { plainType } from "./columns";
import { withPlainStrings } from "./expressions";

export interface ColumnRow {
  readonly collation?: string;
  readonly table: string;
  readonly name: string;
  readonly type: string;
  readonly nullable: string;
  readonly default?: string;
  readonly extra: string;
  readonly generated?: string;
  readonly privileges: string;
  readonly comment: string;
}

export interface ColumnContext {
  readonly product: Product;
  /** The names of all the table's columns. */
  readonly names: readonly string[];
  /** Undefined for a view, or if this user may not see the table's definition. */
  readonly definition?: DefinitionPart;
}

export function readColumn(row: ColumnRow, context: ColumnContext): ColumnDraft {
  const { name, extra } = row;
  const type = plainType(row.type);
  const privileges = row.privileges.split(",");
  const autoIncrement = extra.includes("auto_increment");
  const generated = generatedSql(row, context);
  const given = generated === undefined ? defaultSql(row, context) : undefined;
  const defaultValue = given === undefined ? undefined : classifyDefault(given, type);
  return {
    name,
    comment: row.comment || undefined,
    readable: privileges.includes("select"),
    mayInsert: privileges.includes("insert"),
    mayUpdate: privileges.includes("update"),
    mayUseDefault: true,
    declaredType: type,
    type,
    candidates: candidatesFor(name, type, context, autoIncrement, defaultValue),
    // MariaDB's generated columns cannot be NOT NULL, and have a check instead.
    notNull: row.nullable === "NO" || hasCheck(context, `${quoteName(name)} is not null`),
    zeroDates: /^(date|timestamp)/.test(type) ? (isZeroDate(given) ? "by default" : "possible") : undefined,
    collation: row.collation,
    default: given,
    defaultValue,
    identity: autoIncrement ? "by default" : undefined,
    autoIncrement,
    generated:
      generated === undefined
        ? undefined
        : {
            sql: generated,
            parts: cutAtColumns(generated, context.names, "mysql"),
            isVirtual: !extra.includes("STORED") || /^ROW (START|END)$/.test(generated),
          },
  };
}

/** MySQL's catalog escapes an expression once more, and garbles text that is not ASCII. The definition does neither. */
function expressionOf(listed: string, defined: string | undefined, { product }: ColumnContext): string {
  return withPlainStrings(product === "mariadb" ? listed : (defined ?? listed.replace(/\\(['\\])/g, "$1")));
}

function generatedSql({ generated }: ColumnRow, context: ColumnContext): string | undefined {
  if (!generated) return undefined;
  return expressionOf(generated, expressionAfter(context.definition?.nodes ?? [], "AS"), context);
}

/** MariaDB gives a default as SQL. MySQL gives a constant as plain text, and cuts bytes at the first zero. */
function defaultSql(row: ColumnRow, context: ColumnContext): string | undefined {
  const { default: listed, type, extra } = row;
  if (listed === undefined) return undefined;
  const clock = /^current_timestamp(?:\(\)|(\(\d\)))$/.exec(listed);
  if (context.product === "mariadb" && clock) return `CURRENT_TIMESTAMP${clock[1] ?? ""}`;
  if (context.product === "mariadb") return listed === "NULL" ? undefined : withPlainStrings(listed);
  const nodes = context.definition?.nodes ?? [];
  if (extra.includes("DEFAULT_GENERATED"))
    return unwrapped(expressionOf(listed, expressionAfter(nodes, "DEFAULT"), context), "mysql");
  if (/^(bit|(var)?binary)/.test(type)) return after(nodes, "DEFAULT")[0]?.text.replace(/^b$/, listed) ?? listed;
  return /^((tiny|small|medium|big)?int|decimal|float|double)\b/.test(type) ? listed : quoteText(listed);
}

function isZeroDate(given: string | undefined): boolean {
  return given?.startsWith("'0000-00-00") ?? false;
}

function classifyDefault(given: string, type: string): CatalogDefault {
  const text = literalText(given, "mysql");
  // The catalog shows as "?" any byte or character that its own character set lacks, so such a default is not repeated.
  const mayBeGarbled = text !== undefined && (text.includes("?") || /binary|blob/.test(type));
  if (mayBeGarbled || isZeroDate(given)) return { kind: "database" };
  if (text !== undefined) return { kind: "constant", text };
  if (type === "uuid" && /^(uuid|uuid_v4|sys_guid)\(\)$/.test(given)) return { kind: "randomUuid" };
  // A quoted name is another column or a sequence.
  return { kind: tokens(given, "mysql").some(({ kind }) => kind === "name") ? "database" : "expression" };
}

const SCALARS_OF_TYPES: readonly (readonly [RegExp, ...ScalarName[]])[] = [
  [/^(bigint|int unsigned)/, "BigInt", "Decimal"],
  [/^((tiny|small|medium)?int|year)\b/, "Int"],
  [/^bit\(1\)/, "Boolean"],
  [/^bit/, "BigInt", "Bytes"],
  [/^decimal/, "Decimal"],
  [/^(float|double)/, "Float"],
  [/^timestamp/, "DateTime"],
  [/^datetime/, "LocalDateTime"],
  [/^date/, "Date"],
  [/^json/, "JSON"],
  [/^uuid/, "UUID"],
  [/^((var)?binary|\w*blob)/, "Bytes"],
  [/^(geom|(multi)?(point|linestring|polygon)|vector)/, "Bytes"],
];

function candidatesFor(
  name: string,
  type: string,
  context: ColumnContext,
  isKey: boolean,
  defaultValue: CatalogDefault | undefined,
): Candidate[] {
  const column = quoted(name);
  const [, ...scalars] = SCALARS_OF_TYPES.find(([pattern]) => pattern.test(type)) ?? [];
  const usual = [...scalars, "String" as const].map((scalar) => ({ scalar }));
  const defaultsToNumber = defaultValue?.kind === "constant" && !["0", "1"].includes(defaultValue.text);
  if (type.startsWith("tinyint(1)") && !isKey && !defaultsToNumber)
    return [{ scalar: "Boolean", misfit: sql`${column} NOT IN (0, 1)` }, ...usual];
  // The type also holds spans of time, from -838 to 838 hours.
  if (/^time\b/.test(type))
    return [{ scalar: "LocalTime", misfit: sql`${column} < '00:00:00' OR ${column} >= '24:00:00'` }, ...usual];
  // MariaDB's JSON is text with this check.
  return hasCheck(context, `json_valid(${quoteName(name)})`) ? [{ scalar: "JSON", type: "json" }] : usual;
}

function hasCheck({ definition }: ColumnContext, condition: string): boolean {
  return expressionAfter(definition?.nodes ?? [], "CHECK") === condition;
}
