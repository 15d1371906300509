import { quoteName, quoteText } from "../../common/sql";
import type { Retype } from "../diff/retype";
import type { Column, Table } from "../layout/layout";
import { doBlock, dollarQuoted, qualified, shown } from "../layout/text";
import { parseType } from "../layout/types";
import { TEXT_SETTINGS } from "./audit-log";
import { alterColumn } from "./definitions";
import { convertInHistory, maskInHistory } from "./history";
import { failIf, locking, type Step } from "./step";

export function retypeSteps(table: Table, before: Column, after: Column, retype: Retype, hasHistory: boolean): Step[] {
  if (retype.kind === "secret") return [secretStep(table, before, after, hasHistory)];
  const subject = shown(table, after.name);
  const caution =
    before.views &&
    `The view ${before.views.join(", ")} reads it. Drop the view before this step in the file, and create it again after.`;
  if (retype.kind === "widen") {
    const sql = [alterColumn(table, after.name, `TYPE ${after.type}`), ...widenSerial(table, after)].join("\n");
    return [{ phase: "retype", says: `Widen ${subject} from ${before.type} to ${after.type}`, sql, caution }];
  }
  const history: Step[] = hasHistory
    ? [
        {
          phase: "retype",
          says: `Convert ${subject} in the audit records`,
          sql: convertInHistory(table, after, retype),
        },
      ]
    : [];
  if (retype.kind === "relabel") return history;
  const what =
    before.type === after.type
      ? `Convert the values of ${subject}`
      : `Change ${subject} from ${before.type} to ${after.type}`;
  const says = [what, retype.remark, "after checking that every value is kept"].filter((part) => part).join(", ");
  return [{ phase: "retype", says, sql: convertSql(table, before, after, retype), breaks: true, caution }, ...history];
}

/** An identity's sequence follows its column, but that of an adopted serial would stop where the old type did. */
function widenSerial(table: Table, { name, type, adopted, identity }: Column): string[] {
  if (!adopted || !identity) return [];
  const sequence = `pg_get_serial_sequence(${quoteText(qualified(table))}, ${quoteText(name)})`;
  return [
    doBlock([
      `IF ${sequence} IS NOT NULL THEN`,
      `  EXECUTE format('ALTER SEQUENCE %s AS ${type}', ${sequence});`,
      "END IF;",
    ]),
  ];
}

function convertSql(
  table: Table,
  before: Column,
  after: Column,
  retype: Retype & { kind: "convert" | "relabel" },
): string {
  const name = quoteName(after.name);
  const failure = `Cannot change ${shown(table, after.name)}${before.type === after.type ? "" : ` to ${after.type}`}: `;
  const mend = " Change such rows first, or keep the field as it was.";
  const raise = (cause: string): string =>
    `RAISE EXCEPTION USING MESSAGE = ${quoteText(failure)} || ${cause} || ${quoteText(mend)};`;
  // USING takes no subquery, which converting the items of a list needs.
  const change =
    parseType(before.type).array && parseType(after.type).array
      ? [
          `CREATE FUNCTION pg_temp.espalier_convert(${retype.readAs}) RETURNS ${after.type} LANGUAGE sql`,
          `  AS ${dollarQuoted(` SELECT ${retype.convert("$1")} `)};`,
          alterColumn(
            table,
            after.name,
            `TYPE ${after.type} USING pg_temp.espalier_convert(${name}::${retype.readAs})`,
          ),
          `DROP FUNCTION pg_temp.espalier_convert(${retype.readAs});`,
        ]
      : [alterColumn(table, after.name, `TYPE ${after.type} USING ${retype.convert(name)}`)];
  const stored = `stored.${name}`;
  return doBlock(
    [
      ...locking(table),
      TEXT_SETTINGS.map((setting) => `SET LOCAL ${setting};`).join(" "),
      `SELECT left(${stored}::text, 80) INTO espalier_unfit FROM ${qualified(table)} AS stored`,
      `  WHERE ${stored} IS NOT NULL AND ${retype.unfit(stored)} LIMIT 1;`,
      "IF FOUND THEN",
      `  ${raise(`'the value ' || quote_literal(espalier_unfit) || ${quoteText(` ${retype.unfitMeans}.`)}`)}`,
      "END IF;",
      ...change,
    ],
    { declare: "espalier_unfit text", handler: `WHEN data_exception THEN\n  ${raise("SQLERRM || '.'")}` },
  );
}

function secretStep(table: Table, before: Column, after: Column, hasHistory: boolean): Step {
  const subject = shown(table, after.name);
  const name = quoteName(after.name);
  const verb =
    after.secret === "password"
      ? "hash"
      : before.secret === "password"
        ? "restore"
        : after.secret === before.secret
          ? "convert"
          : after.secret
            ? "encrypt"
            : "decrypt";
  const refusal =
    `SQL cannot ${verb} the values of ${subject}. Add a new field beside the old one, copy the values through Espalier ` +
    "(export, then import --match), remove the old field with --drop, and rename the new one with @renamed.";
  // An existing database may well hold bcrypt hashes in a column that its model is only now told about.
  const hashes = verb === "hash" && !before.secret;
  const harmed = `${name} IS NOT NULL${hashes ? ` AND ${name}::text !~ '^[$]2[aby][$][0-9]{2}[$][./A-Za-z0-9]{53}$'` : ""}`;
  const lines = [
    ...locking(table),
    ...failIf(`SELECT FROM ${qualified(table)} WHERE ${harmed}`, refusal),
    ...(before.type === after.type
      ? []
      : [alterColumn(table, after.name, `TYPE ${after.type} USING ${name}::text::${after.type}`)]),
    ...(hasHistory ? [maskInHistory(table, after.name)] : []),
  ];
  return {
    phase: "retype",
    says: `Check that ${subject} holds ${hashes ? "only bcrypt hashes" : "no values"}, since SQL cannot ${verb} them`,
    sql: doBlock(lines),
    breaks: true,
    refusal: hashes && before.adopted ? undefined : refusal,
  };
}
