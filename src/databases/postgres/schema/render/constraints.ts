// The DDL that adds and drops a constraint or an index of an existing table. A file is written without a database, so
// the options of one that is rebuilt are read when it runs, and pass from its drop to its addition in a setting.

import type { QualifiedName } from "../../../../core/model/model";
import type { ConstraintLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import type { OperationOf, Rebuild } from "../../../../engine/migrate/operations";
import { ifExists, lines } from "../../../common/ddl";
import { quoteName, quoteText } from "../../sql";
import { doBlock, dollarQuoted, nameList, qualified } from "../ddl";
import { constraintDefinition, createIndexSql, isIndex, onDeleteSql } from "./tables";

export function dropConstraintSql({ table, constraint, rebuild }: OperationOf<"dropConstraint">): string {
  return lines([
    rebuild && saveOptionsSql(table, rebuild),
    isIndex(constraint)
      ? `DROP INDEX IF EXISTS ${qualified({ schema: table.schema, name: constraint.name })};`
      : `ALTER TABLE ${ifExists(table)}${qualified(table)} DROP CONSTRAINT IF EXISTS ${quoteName(constraint.name)};`,
  ]);
}

export function addConstraintSql({ table, constraint, rebuild }: OperationOf<"addConstraint">): string {
  const statement = isIndex(constraint)
    ? createIndexSql(table, constraint).slice(0, -1)
    : `ALTER TABLE ${qualified(table)} ADD ${constraintDefinition(constraint)}`;
  if (!rebuild) return `${statement};`;
  // The saved text starts with what follows the last parenthesis, or with the columns where an option precedes them.
  const beforeAction =
    constraint.kind === "foreign key" && constraint.clears ? statement.lastIndexOf(onDeleteSql(constraint)) : undefined;
  const cut =
    constraint.kind === "unique key"
      ? statement.length - columnsOf(constraint).length
      : statement.lastIndexOf(")", beforeAction) + 1;
  const saved = `nullif(current_setting('${settingOf(rebuild)}', true), '')`;
  return doBlock([
    `EXECUTE ${dollarQuoted(statement.slice(0, cut))}`,
    `  || coalesce(${saved}, ${quoteText(statement.slice(cut))});`,
    `RESET ${settingOf(rebuild)};`,
  ]);
}

function settingOf({ id }: Rebuild): string {
  return `espalier.options_${id}`;
}

function columnsOf({ columns }: { readonly columns: readonly string[] }): string {
  return ` (${nameList(columns)})`;
}

/** Saves the end of the new definition, followed by the statements that restore what no definition holds. */
function saveOptionsSql(table: TableLayout, rebuild: Rebuild): string {
  const { before, after } = rebuild;
  const [relation, name] = [`to_regclass(${quoteText(qualified(table))})`, quoteText(before.name)];
  const withIndex = "JOIN pg_class c ON c.oid = i.indexrelid";
  const source =
    after.kind === "index"
      ? `pg_index i ${withIndex} WHERE i.indrelid = ${relation} AND c.relname = ${name}`
      : `pg_constraint k${hasIndex(after) ? ` JOIN pg_index i ON i.indexrelid = k.conindid ${withIndex}` : ""} WHERE k.conrelid = ${relation} AND k.conname = ${name}`;
  const parts = [...clauses(rebuild), "';'", ...laterStatements(rebuild.table, after)];
  return doBlock([
    `PERFORM set_config('${settingOf(rebuild)}', concat(`,
    ...parts.map((part, index) => `    ${part}${index < parts.length - 1 ? "," : "), false)"}`),
    `  FROM ${source};`,
  ]);
}

function hasIndex({ kind }: ConstraintLayout): boolean {
  return kind !== "check" && kind !== "foreign key";
}

/** The keywords at the end of a check's or a foreign key's definition. ON DELETE SET NULL may list columns among them. */
const KEYWORDS =
  "substring(pg_get_constraintdef(k.oid) FROM '[)]((?: [A-Z]+)*(?: SET [A-Z]+ [(][^)]*[)])?(?: [A-Z]+)*)$')";

const INCLUDE = "substring(pg_get_indexdef(c.oid) FROM ' INCLUDE [(][^)]*[)]')";
const NULLS = "substring(pg_get_indexdef(c.oid) FROM ' NULLS NOT DISTINCT')";
const STORAGE = "' WITH (' || array_to_string(c.reloptions, ', ') || ')'";

function clauses({ before, after }: Rebuild): string[] {
  const tablespace = (keywords: string) =>
    `(SELECT ' ${keywords} ' || quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace)`;
  if (after.kind === "index") return [INCLUDE, STORAGE, tablespace("TABLESPACE")];
  if (after.kind === "check") return [KEYWORDS];
  if (after.kind !== "foreign key") {
    return [
      ...(after.kind === "unique key" ? [NULLS, quoteText(columnsOf(after))] : []),
      INCLUDE,
      STORAGE,
      tablespace("USING INDEX TABLESPACE"),
      "substring(pg_get_constraintdef(k.oid) FROM ' DEFERRABLE.*$')",
    ];
  }
  if (before.kind === "foreign key" && before.onDelete === after.onDelete && !before.clears && !after.clears)
    return [KEYWORDS];
  const others = `regexp_replace(${KEYWORDS}, ' ON DELETE (SET )?[A-Z]+( [(].*[)])?', '')`;
  return [
    `regexp_replace(${others}, '^( MATCH [A-Z]+)?', ${quoteText(`\\1${onDeleteSql(after).replaceAll("\\", "\\\\")}`)})`,
  ];
}

function laterStatements(table: QualifiedName, constraint: ConstraintLayout): string[] {
  const name = quoteName(constraint.name);
  const [object, id] =
    constraint.kind === "index"
      ? [`INDEX ${qualified({ schema: table.schema, name: constraint.name })}`, "c.oid, 'pg_class'"]
      : [`CONSTRAINT ${name} ON ${qualified(table)}`, "k.oid, 'pg_constraint'"];
  const comment = `${quoteText(`COMMENT ON ${object} IS `)} || quote_literal(obj_description(${id})) || ';'`;
  if (!hasIndex(constraint)) return [comment];
  const alterIf = (condition: string, action: string) =>
    `CASE WHEN ${condition} THEN ${quoteText(`ALTER TABLE ${qualified(table)} ${action} ${name};`)} END`;
  return [
    comment,
    alterIf("i.indisclustered", "CLUSTER ON"),
    alterIf("i.indisreplident", "REPLICA IDENTITY USING INDEX"),
  ];
}
