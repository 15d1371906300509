import { quoteName, quoteText } from "../../sql";
import { acrossLists, castBetween } from "../../../../engine/migrate/diff/casts";
import type { Conversion, Retype } from "../../../../engine/migrate/diff/retype";
import { primaryKeyOf, type ColumnLayout, type TableLayout } from "../../../../engine/migrate/layout/layout";
import { doBlock, dollarQuoted, qualified, shown } from "../../../../engine/migrate/layout/text";
import { isOf, parseType } from "../../../../engine/migrate/layout/types";
import { TEXT_SETTINGS } from "./audit-log";
import { sequenceOf } from "./definitions";
import { convertInHistory } from "./history";
import { secretStep } from "./secrets";
import { failIf, locking, type Step } from "./step";

export function retypeSteps(
  previous: TableLayout,
  table: TableLayout,
  before: ColumnLayout,
  after: ColumnLayout,
  retype: Retype,
): Step[] {
  const hasHistory = previous.hasHistory ?? false;
  if (retype.kind === "secret") return [secretStep(table, before, after, hasHistory)];
  const subject = shown(table, after.name);
  const types = `from ${before.type} to ${after.type}`;
  const views = before.views?.join(", ");
  const caution =
    views && `The view ${views} reads it. Drop the view before this step in the file, and create it again after.`;
  if (retype.kind === "widen") {
    const sql = [widenSql(table, before, after), ...widenSerial(table, after)].join("\n");
    return [{ phase: "retype", says: `Widen ${subject} ${types}`, sql, caution }];
  }

  const steps: Step[] = [];
  if (retype.kind === "convert") {
    const what = before.type === after.type ? `Convert the values of ${subject}` : `Change ${subject} ${types}`;
    const says = [what, retype.remark, "after checking that every value is kept"].filter((part) => part).join(", ");
    steps.push({ phase: "retype", says, sql: convertSql(table, before, after, retype), breaks: true, caution });
  }
  if (hasHistory) {
    const sql = convertInHistory(table, after.name, primaryKeyOf(previous).indexOf(before.name), retype);
    steps.push({ phase: "retype", says: `Convert ${subject} in the audit records`, sql });
  }
  return steps;
}

/** An identity's sequence follows its column, but that of an adopted serial would stop where the old type did. */
function widenSerial(table: TableLayout, { name, type, adopted, identity }: ColumnLayout): string[] {
  if (!adopted || !identity) return [];
  const sequence = sequenceOf(table, name);
  const widen = `EXECUTE format('ALTER SEQUENCE %s AS ${type}', ${sequence});`;
  return [doBlock([`IF ${sequence} IS NOT NULL THEN`, `  ${widen}`, "END IF;"])];
}

/** No value of the old type can change. The values are read only where someone has given the column another type. */
function widenSql(table: TableLayout, before: ColumnLayout, after: ColumnLayout): string {
  const type = parseType(after.type);
  const drifted = `(SELECT format_type(atttypid, atttypmod) <> ${quoteText(before.type)} ${attributeOf(table, after)})`;
  const { unfit } = acrossLists(castBetween(type, type), type, type);
  const check = {
    unfit: (value: string) => `${drifted}\n    AND ${unfit(value)}`,
    unfitMeans: "would not be kept exactly",
  };
  return checkedChange(table, before, after, check, [alterType(table, after)]);
}

function convertSql(table: TableLayout, before: ColumnLayout, after: ColumnLayout, conversion: Conversion): string {
  const { convert, readAs } = conversion;
  const name = quoteName(after.name);
  const ofLists = parseType(before.type).array && parseType(after.type).array;
  // USING takes no subquery, which converting the items of a list needs.
  const change = ofLists
    ? [
        `CREATE FUNCTION pg_temp.espalier_convert(${readAs}) RETURNS ${after.type} LANGUAGE sql`,
        `  AS ${dollarQuoted(` SELECT ${convert("$1")} `)};`,
        alterType(table, after, `pg_temp.espalier_convert(${name}::${readAs})`),
        `DROP FUNCTION pg_temp.espalier_convert(${readAs});`,
      ]
    : [alterType(table, after, convert(name))];
  const settings = [before, after].some(({ type }) => SETTINGS_MATTER.test(type)) ? TEXT_SETTINGS : [];
  return checkedChange(table, before, after, conversion, change, settings);
}

/** The types whose casts or text depend on the session's settings. */
const SETTINGS_MATTER = /^(time|date|interval|real|double|bytea)/;

const CHANGE_ROWS = "Change such rows first, or keep the field as it was.";
const IN_THE_WAY =
  "A check, an index, a default or a foreign key that Espalier did not make needs the old type. " +
  "Drop it before this step, and make it again after.";

/** Locks the table, fails on the first unfit value, and only then runs the lines of `change`. */
function checkedChange(
  table: TableLayout,
  before: ColumnLayout,
  after: ColumnLayout,
  { unfit, unfitMeans }: Pick<Conversion, "unfit" | "unfitMeans">,
  change: readonly string[],
  settings: readonly string[] = [],
): string {
  const stored = `stored.${quoteName(after.name)}`;
  const opening = `Cannot change ${shown(table, after.name)}${before.type === after.type ? "" : ` to ${after.type}`}: `;
  const raise = (start: string, cause: string, end: string): string =>
    `RAISE EXCEPTION USING MESSAGE = ${quoteText(opening + start)} || ${cause}\n      || ${quoteText(end)};`;
  const lines = [
    ...locking(table),
    ...settings.map((setting) => `SET LOCAL ${setting};`),
    ...(before.adopted ? domainGuard(table, before, after, opening) : []),
    `SELECT left(${stored}::text, 80) INTO espalier_unfit FROM ${qualified(table)} AS stored`,
    `  WHERE ${stored} IS NOT NULL AND ${unfit(stored)} LIMIT 1;`,
    "IF FOUND THEN",
    `  ${raise("the value ", "quote_literal(espalier_unfit)", ` ${unfitMeans}. ${CHANGE_ROWS}`)}`,
    "END IF;",
    ...change,
  ];
  const handlers = [
    `WHEN data_exception THEN\n  ${raise("", "SQLERRM", `. ${CHANGE_ROWS}`)}`,
    ...(before.adopted
      ? [`WHEN undefined_function OR datatype_mismatch THEN\n  ${raise("", "SQLERRM", `. ${IN_THE_WAY}`)}`]
      : []),
  ];
  return doBlock(lines, { declare: "espalier_unfit text", handler: handlers.join("\n") });
}

/** `pull` shows a domain as its base, and the new type would take away the domain's checks, default and NOT NULL. */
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
  const start = `ALTER TABLE ${qualified(table)} ALTER COLUMN ${quoteName(column.name)} TYPE ${column.type}`;
  const end = using === undefined ? "" : ` USING ${using}`;
  if (!isOf("text", parseType(column.type))) return `${start}${end};`;
  // Unless its collation is named again, the column loses it, and with it its order and what counts as a duplicate.
  const collation = `(SELECT ' COLLATE ' || nullif(attcollation, 0)::regcollation ${attributeOf(table, column)})`;
  return `EXECUTE concat(${[dollarQuoted(start), collation, ...(end ? [dollarQuoted(end)] : [])].join(",\n    ")});`;
}
