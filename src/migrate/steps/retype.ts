import { quoteName, quoteText } from "../../common/sql";
import type { Conversion, Retype } from "../diff/retype";
import { primaryKeyOf, type Column, type Table } from "../layout/layout";
import { doBlock, dollarQuoted, qualified, shown } from "../layout/text";
import { parseType } from "../layout/types";
import { TEXT_SETTINGS } from "./audit-log";
import { alterColumn, sequenceOf } from "./definitions";
import { convertInHistory } from "./history";
import { secretStep } from "./secrets";
import { locking, type Step } from "./step";

export function retypeSteps(previous: Table, table: Table, before: Column, after: Column, retype: Retype): Step[] {
  const hasHistory = previous.hasHistory ?? false;
  if (retype.kind === "secret") return [secretStep(table, before, after, hasHistory)];
  const subject = shown(table, after.name);
  const types = `from ${before.type} to ${after.type}`;
  const views = before.views?.join(", ");
  const caution =
    views && `The view ${views} reads it. Drop the view before this step in the file, and create it again after.`;
  if (retype.kind === "widen") {
    const sql = [alterColumn(table, after.name, `TYPE ${after.type}`), ...widenSerial(table, after)].join("\n");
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
function widenSerial(table: Table, { name, type, adopted, identity }: Column): string[] {
  if (!adopted || !identity) return [];
  const sequence = sequenceOf(table, name);
  const widen = `EXECUTE format('ALTER SEQUENCE %s AS ${type}', ${sequence});`;
  return [doBlock([`IF ${sequence} IS NOT NULL THEN`, `  ${widen}`, "END IF;"])];
}

/** The types whose casts or text depend on the session's settings. */
const SETTINGS_MATTER = /^(time|date|interval|real|double|bytea)/;

function convertSql(table: Table, before: Column, after: Column, conversion: Conversion): string {
  const stored = `stored.${quoteName(after.name)}`;
  const raise = (start: string, cause: string, end: string): string => {
    const opening = `Cannot change ${shown(table, after.name)}${before.type === after.type ? "" : ` to ${after.type}`}: ${start}`;
    const closing = `${end}. Change such rows first, or keep the field as it was.`;
    return `RAISE EXCEPTION USING MESSAGE = ${quoteText(opening)} || ${cause}\n      || ${quoteText(closing)};`;
  };
  const settings = [before, after].some(({ type }) => SETTINGS_MATTER.test(type)) ? TEXT_SETTINGS : [];
  const lines = [
    ...locking(table),
    ...settings.map((setting) => `SET LOCAL ${setting};`),
    `SELECT left(${stored}::text, 80) INTO espalier_unfit FROM ${qualified(table)} AS stored`,
    `  WHERE ${stored} IS NOT NULL AND ${conversion.unfit(stored)} LIMIT 1;`,
    "IF FOUND THEN",
    `  ${raise("the value ", "quote_literal(espalier_unfit)", ` ${conversion.unfitMeans}`)}`,
    "END IF;",
    ...alterType(table, before, after, conversion),
  ];
  return doBlock(lines, {
    declare: "espalier_unfit text",
    handler: `WHEN data_exception THEN\n  ${raise("", "SQLERRM", "")}`,
  });
}

function alterType(table: Table, before: Column, { name, type }: Column, { convert, readAs }: Conversion): string[] {
  const using = (value: string): string => alterColumn(table, name, `TYPE ${type} USING ${value}`);
  if (!parseType(before.type).array || !parseType(type).array) return [using(convert(quoteName(name)))];
  // USING takes no subquery, which converting the items of a list needs.
  return [
    `CREATE FUNCTION pg_temp.espalier_convert(${readAs}) RETURNS ${type} LANGUAGE sql`,
    `  AS ${dollarQuoted(` SELECT ${convert("$1")} `)};`,
    using(`pg_temp.espalier_convert(${quoteName(name)}::${readAs})`),
    `DROP FUNCTION pg_temp.espalier_convert(${readAs});`,
  ];
}
