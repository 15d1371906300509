import { quoteName, quoteText } from "../../sql";
import type { Removed, TablePair } from "../../../../engine/migrate/diff/pair";
import type { ColumnLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import { doBlock, enclosed, qualified, shown, withNames } from "../../../../engine/migrate/layout/text";
import { ifExists } from "./definitions";
import { forgetColumn } from "./history";
import { failIf, locking, type Step } from "./step";

function dropSql(table: TableLayout, column: ColumnLayout): string {
  return `ALTER TABLE ${qualified(table)} DROP COLUMN ${ifExists(column)}${quoteName(column.name)};`;
}

export function dropColumn(
  previous: TableLayout,
  next: TableLayout,
  { before: column, asked, inTheWay }: Removed<ColumnLayout>,
): Step[] {
  const table = inTheWay ? previous : next;
  const subject = shown(next, column.name);
  const drop = [dropSql(table, column), ...(previous.hasHistory ? [forgetColumn(table, column.name)] : [])];
  const phase = inTheWay ? "makeWay" : "dropColumns";
  if (asked) {
    const step: Step = {
      phase,
      says: `Drop the column ${subject} and all its values`,
      sql: drop.join("\n"),
      breaks: true,
    };
    // A generated column would hold on to the columns that it reads, which may change or go first.
    if (column.generated === undefined) return [step];
    return [
      {
        ...step,
        phase: "release",
        sql: [dropSql(previous, column), ...(previous.hasHistory ? [forgetColumn(previous, column.name)] : [])].join(
          "\n",
        ),
      },
    ];
  }
  const name = quoteName(column.name);
  const constant = column.default?.endsWith("'")
    ? ` AND ${name}::text <> (${column.default}::${column.type})::text`
    : "";
  const hint = `Choose another name, or drop it with "migrate new --drop ${subject}".`;
  const guard = failIf(
    `SELECT FROM ${qualified(table)} WHERE ${name} IS NOT NULL${constant}`,
    `The column ${subject} holds values, and a renamed column needs its name. ${hint}`,
  );
  return [
    {
      phase,
      says: `Drop the column ${subject} if it is empty, since a renamed column needs its name`,
      sql: doBlock([...locking(table), ...guard, ...drop]),
      caution: `It fails if the column holds values. ${hint}`,
    },
  ];
}

/** Drops a column that is then added again as a generated one. */
export function dropToRegenerate(
  { before: table, columns }: TablePair & { before: TableLayout },
  before: ColumnLayout,
  { generated = "" }: ColumnLayout,
): Step {
  const nameBefore = (name: string): string => columns.find(({ after }) => after.name === name)?.before?.name ?? name;
  const subject = shown(table, before.name);
  const relation = `${quoteText(qualified(table))}::regclass`;
  // PostgreSQL would drop them along with the column, and say nothing.
  const others = failIf(
    `SELECT FROM pg_depend d JOIN pg_attribute a ON (a.attrelid, a.attnum) = (d.refobjid, d.refobjsubid)
    LEFT JOIN pg_constraint c ON d.classid = 'pg_constraint'::regclass AND c.oid = d.objid
    WHERE a.attrelid = ${relation} AND a.attname = ${quoteText(before.name)} AND d.deptype = 'a'
      AND (c.contype <> 'n' OR d.classid = 'pg_class'::regclass AND d.objid <> a.attrelid)`,
    `An index or a constraint that Espalier did not make rests on ${subject}. Drop it before this migration, and make it again after.`,
  );
  const name = quoteName(before.name);
  const wouldChange = failIf(
    `SELECT FROM ${qualified(table)} WHERE ${name} IS NOT NULL AND ${name} IS DISTINCT FROM ${enclosed(withNames(generated, nameBefore))}`,
    `${subject} holds values that its @computed would replace. Give the computed field a new name.`,
  );
  const plain = before.generated === undefined;
  return {
    phase: "makeWay",
    says: plain
      ? `Check that ${subject} holds only what its @computed gives, and drop it`
      : `Drop the generated column ${subject}, to compute it anew`,
    sql: doBlock([...locking(table), ...others, ...(plain ? wouldChange : []), dropSql(table, before)]),
    breaks: plain,
  };
}
