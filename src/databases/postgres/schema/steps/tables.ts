import type { Changes } from "../../../../engine/migrate/diff/changes";
import type { Removed } from "../../../../engine/migrate/diff/pair";
import type { TableLayout } from "../../../../engine/migrate/layout/layout";
import { doBlock, qualified, shown } from "../../../../engine/migrate/layout/text";
import { dropConstraint } from "./constraints";
import { columnSql, constraintSql, ifExists, indexSql } from "./definitions";
import { forgetTable } from "./history";
import { failIf, locking, type Step } from "./step";

/** With everything but its foreign keys, whose targets may not be there yet. */
export function createTable(table: TableLayout): Step {
  const inline = table.constraints.flatMap((each) =>
    each.kind === "index" || each.kind === "foreign key" ? [] : constraintSql(each),
  );
  const lines = [...table.columns.map(columnSql), ...inline].map((line) => `  ${line}`);
  const indexes = table.constraints.flatMap((each) => (each.kind === "index" ? indexSql(table, each) : []));
  return {
    phase: "createTables",
    says: `Create the table ${shown(table)}`,
    sql: [`CREATE TABLE ${qualified(table)} (\n${lines.join(",\n")}\n);`, ...indexes].join("\n"),
  };
}

export function dropTableSteps({ removedTables }: Changes): Step[] {
  return removedTables.flatMap((removed) => {
    const { before } = removed;
    // Its foreign keys would hold on to other tables, and its indexes to their names.
    const released = before.constraints.filter(
      ({ kind, adopted }) => kind === "foreign key" || (!adopted && kind !== "check"),
    );
    const last = removed.inTheWay ? released.filter(({ kind }) => kind === "foreign key") : released;
    return [...last.map((constraint) => dropConstraint(before, constraint)), dropTable(removed)];
  });
}

function dropTable({ before: table, asked, inTheWay }: Removed<TableLayout>): Step {
  const drop = [`DROP TABLE ${ifExists(table)}${qualified(table)};`, ...(table.hasHistory ? [forgetTable(table)] : [])];
  const phase = inTheWay ? "makeWay" : "dropTables";
  if (asked)
    return { phase, says: `Drop the table ${shown(table)} and all its rows`, sql: drop.join("\n"), breaks: true };
  const hint = `Choose another name, or drop it with "migrate new --drop ${shown(table)}".`;
  const guard = failIf(
    `SELECT FROM ${qualified(table)}`,
    `The table ${shown(table)} holds rows, and a renamed table needs its name. ${hint}`,
  );
  return {
    phase,
    says: `Drop the table ${shown(table)} if it is empty, since a renamed table needs its name`,
    sql: doBlock([...locking(table), ...guard, ...drop]),
    caution: `It fails if the table holds rows. ${hint}`,
  };
}
