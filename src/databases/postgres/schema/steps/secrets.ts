import { quoteName } from "../../sql";
import type { ColumnLayout, TableLayout } from "../../../../engine/migrate/layout/layout";
import { doBlock, qualified, shown } from "../../../../engine/migrate/layout/text";
import { alterColumn } from "./definitions";
import { maskInHistory } from "./history";
import { failIf, locking, type Step } from "./step";

const BCRYPT_HASH = "'^[$]2[aby][$][0-9]{2}[$][./A-Za-z0-9]{53}$'";

function verbFor(before: ColumnLayout, after: ColumnLayout): string {
  if (after.secret === "password") return "hash";
  if (after.secret === undefined) return "decrypt";
  return before.secret?.startsWith("encrypted") ? "convert" : "encrypt";
}

/** SQL can neither hash nor encrypt, so the column must have no values that need it. */
export function secretStep(table: TableLayout, before: ColumnLayout, after: ColumnLayout, hasHistory: boolean): Step {
  const subject = shown(table, after.name);
  const name = quoteName(after.name);
  const verb = verbFor(before, after);
  const refusal =
    `SQL cannot ${verb} the values of ${subject}. Add a new field beside the old one, copy the values through Espalier ` +
    "(export, then import --match), remove the old field with --drop, and rename the new one with @renamed.";
  // An existing database may well hold bcrypt hashes in a column that its model is only now told about.
  const hashes = verb === "hash" && !before.secret;
  const harmed = `${name} IS NOT NULL${hashes ? ` AND ${name}::text !~ ${BCRYPT_HASH}` : ""}`;
  // An explicit cast would cut hashes that a short type cannot hold, where an assignment fails.
  const retype = alterColumn(
    table,
    after.name,
    `TYPE ${after.type} USING ${name}::text${hashes ? "" : `::${after.type}`}`,
  );
  const lines = [
    ...locking(table),
    ...failIf(`SELECT FROM ${qualified(table)} WHERE ${harmed}`, refusal),
    ...(before.type === after.type ? [] : [retype]),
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
