// The statements that change the type of a column. Each checks the stored values first, under a lock.

import { displayName, type ColumnLayout, type TableLayout } from "../../../../engine/migrate/layout/layout";
import type { ColumnConversion, OnColumnType, OperationOf } from "../../../../engine/migrate/operations";
import { lines } from "../../../common/ddl";
import { quoteName, quoteText } from "../../sql";
import { doBlock, dollarQuoted, failIf, lockTable, qualified } from "../ddl";
import { inFamily, splitType } from "../types";
import { maskInHistory, TEXT_SETTINGS } from "./audit";
import { acrossLists, castBetween, columnCast, type ValueCast } from "./casts";
import { alterColumnPrefix, sequenceOf } from "./tables";

/** The values are read only if the column does not have the expected old type, as when another tool has changed it. */
export function widenColumnSql(operation: OperationOf<"widenColumn">): string {
  const { table, before, after } = operation;
  const type = splitType(after.type);
  const drifted = `(SELECT format_type(atttypid, atttypmod) <> ${quoteText(before.type)} ${attributeOf(table, after)})`;
  const { isLossy } = acrossLists(castBetween(type, type), type, type);
  const check = {
    isLossy: (value: string) => `${drifted}\n    AND ${isLossy(value)}`,
    rejection: "would not be kept exactly",
  };
  return lines([checkedChange(operation, check, [alterType(table, after)]), ...widenSerial(table, after)]);
}

/** An identity's sequence is widened with its column, but that of an adopted serial would keep the old limit. */
function widenSerial(table: TableLayout, { name, type, adopted, identity }: ColumnLayout): string[] {
  if (!adopted || !identity) return [];
  const sequence = sequenceOf(table, name);
  const widen = `EXECUTE format('ALTER SEQUENCE %s AS ${type}', ${sequence});`;
  return [doBlock([`IF ${sequence} IS NOT NULL THEN`, `  ${widen}`, "END IF;"])];
}

export function convertColumnSql(operation: OperationOf<"convertColumn">): string {
  const { table, before, after, conversion } = operation;
  const { convert, isLossy, readAs } = columnCast(before, after, conversion);
  const name = quoteName(after.name);
  const isListToList = splitType(before.type).array && splitType(after.type).array;
  // Converting the items of a list needs a subquery, which USING does not allow, so it goes in a function.
  const change = isListToList
    ? [
        `CREATE FUNCTION pg_temp.espalier_convert(${readAs}) RETURNS ${after.type} LANGUAGE sql`,
        `  AS ${dollarQuoted(` SELECT ${convert("$1")} `)};`,
        alterType(table, after, `pg_temp.espalier_convert(${name}::${readAs})`),
        `DROP FUNCTION pg_temp.espalier_convert(${readAs});`,
      ]
    : [alterType(table, after, convert(name))];
  const settings = [before, after].some(({ type }) => DEPENDS_ON_SETTINGS.test(type)) ? TEXT_SETTINGS : [];
  const guard = changesEnum(operation) ? indexGuard(table, after) : [];
  return checkedChange(operation, { isLossy, rejection: conversion.rejection }, [...guard, ...change], settings);
}

function changesEnum({ before, after, conversion }: OperationOf<"convertColumn">): boolean {
  const { fromNativeEnum, enumValues } = conversion;
  return fromNativeEnum || (enumValues?.some(({ from, to }) => from !== to || before.type !== after.type) ?? false);
}

/**
 * An index that compares the column with a value would make PostgreSQL fail without naming it, or would silently come to
 * mean other rows. Only the stored parse trees tell such a use from a plain key column or a test for null.
 */
function indexGuard(table: TableLayout, column: ColumnLayout): string[] {
  const subject = displayName(table, column.name);
  const hint = "Drop it before this step, and create it again after.";
  return [
    "SELECT string_agg(indexrelid::regclass::text, ', ') INTO espalier_unfit FROM pg_index",
    `  WHERE indrelid = ${quoteText(qualified(table))}::regclass AND concat(indexprs, indpred)`,
    `    ~ (SELECT '(?<!NULLTEST :arg .VAR :varno 1) :varattno ' || attnum || ' ' ${attributeOf(table, column)});`,
    "IF espalier_unfit IS NOT NULL THEN",
    `  RAISE EXCEPTION USING MESSAGE = ${quoteText(`Cannot change ${subject}: the index `)} || espalier_unfit`,
    `    || ${quoteText(` depends on its old values. ${hint}`)};`,
    "END IF;",
  ];
}

/** The types whose casts or text depend on the session's settings. */
const DEPENDS_ON_SETTINGS = /^(time|date|interval|real|double|bytea)/;

const CHANGE_ROWS = "Change such rows first, or keep the field as it was.";
const NEEDS_OLD_TYPE =
  "A check, an index, a default or a foreign key that Espalier did not make needs the old type. " +
  "Drop it before this step, and make it again after.";

/** Locks the table, fails on the first value that would not be kept, and only then runs `change`. */
function checkedChange(
  { table, before, after }: OnColumnType,
  { isLossy, rejection }: Pick<ValueCast, "isLossy"> & Pick<ColumnConversion, "rejection">,
  change: readonly string[],
  settings: readonly string[] = [],
): string {
  const stored = `stored.${quoteName(after.name)}`;
  const opening = `Cannot change ${displayName(table, after.name)}${before.type === after.type ? "" : ` to ${after.type}`}: `;
  const raise = (start: string, cause: string, end: string): string =>
    `RAISE EXCEPTION USING MESSAGE = ${quoteText(opening + start)} || ${cause}\n      || ${quoteText(end)};`;
  const code = [
    ...lockTable(table),
    ...settings.map((setting) => `SET LOCAL ${setting};`),
    ...(before.adopted ? domainGuard(table, before, after, opening) : []),
    `SELECT left(${stored}::text, 80) INTO espalier_unfit FROM ${qualified(table)} AS stored`,
    `  WHERE ${stored} IS NOT NULL AND ${isLossy(stored)} LIMIT 1;`,
    "IF FOUND THEN",
    `  ${raise("the value ", "quote_literal(espalier_unfit)", ` ${rejection}. ${CHANGE_ROWS}`)}`,
    "END IF;",
    ...change,
  ];
  const handlers = [
    `WHEN data_exception THEN\n  ${raise("", "SQLERRM", `. ${CHANGE_ROWS}`)}`,
    ...(before.adopted
      ? [`WHEN undefined_function OR datatype_mismatch THEN\n  ${raise("", "SQLERRM", `. ${NEEDS_OLD_TYPE}`)}`]
      : []),
  ];
  return doBlock(code, { declare: "espalier_unfit text", handler: handlers.join("\n") });
}

/** `pull` maps a domain as its base type, so a new type would drop the domain's checks, default and NOT NULL. */
function domainGuard(table: TableLayout, before: ColumnLayout, after: ColumnLayout, opening: string): string[] {
  const isDomain = "'d' IN (SELECT typtype FROM pg_type WHERE atttypid IN (oid, typarray))";
  return failIf(
    `SELECT ${attributeOf(table, after)}\n    AND atttypid IS DISTINCT FROM to_regtype(${quoteText(before.type)}) AND ${isDomain}`,
    `${opening}its type is a domain, whose rules would be lost. Replace this step with an ALTER TABLE of your own.`,
  );
}

function attributeOf(table: TableLayout, { name }: ColumnLayout): string {
  return `FROM pg_attribute WHERE attrelid = ${quoteText(qualified(table))}::regclass AND attname = ${quoteText(name)}`;
}

function alterType(table: TableLayout, column: ColumnLayout, using?: string): string {
  const start = `${alterColumnPrefix(table, column)} TYPE ${column.type}`;
  const end = using === undefined ? "" : ` USING ${using}`;
  if (!inFamily("text", splitType(column.type))) return `${start}${end};`;
  // Unless the collation is named again, the column loses it, which changes its order and what counts as a duplicate.
  const collation = `(SELECT ' COLLATE ' || nullif(attcollation, 0)::regcollation ${attributeOf(table, column)})`;
  return `EXECUTE concat(${[dollarQuoted(start), collation, ...(end ? [dollarQuoted(end)] : [])].join(",\n    ")});`;
}

const BCRYPT_HASH = "'^[$]2[aby][$][0-9]{2}[$][./A-Za-z0-9]{53}$'";

export function changeSecretSql({
  table,
  before,
  after,
  allowHashes,
  failure,
  hasHistory,
}: OperationOf<"changeSecret">): string {
  const name = quoteName(after.name);
  const forbidden = `${name} IS NOT NULL${allowHashes ? ` AND ${name}::text !~ ${BCRYPT_HASH}` : ""}`;
  // An explicit cast would cut a hash that a short type cannot hold, whereas an assignment fails.
  const using = `${name}::text${allowHashes ? "" : `::${after.type}`}`;
  return doBlock([
    ...lockTable(table),
    ...failIf(`SELECT FROM ${qualified(table)} WHERE ${forbidden}`, failure),
    ...(before.type === after.type ? [] : [`${alterColumnPrefix(table, after)} TYPE ${after.type} USING ${using};`]),
    ...(hasHistory ? [maskInHistory(table, after.name)] : []),
  ]);
}
