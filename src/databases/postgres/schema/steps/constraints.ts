import { quoteName } from "../../sql";
import type { Changes, TableChange } from "../../../../engine/migrate/diff/changes";
import { columnAfter } from "../../../../engine/migrate/diff/pair";
import type { Constraint, TableLayout } from "../../../../engine/migrate/layout/layout";
import { qualified, shown } from "../../../../engine/migrate/layout/text";
import { constraintSql, ifExists, indexSql } from "./definitions";
import { renameSteps, type Step } from "./step";

function described(table: TableLayout, constraint: Constraint): string {
  if (constraint.kind === "check") return `check (${constraint.sql}) on ${shown(table)}`;
  const target = constraint.kind === "foreign key" ? ` to ${shown(constraint.target)}` : "";
  const action =
    constraint.kind === "foreign key" && constraint.onDelete !== "RESTRICT" ? `, on delete ${constraint.onDelete}` : "";
  return `${constraint.kind} on ${shown(table)} (${constraint.columns.join(", ")})${target}${action}`;
}

export function dropConstraint(table: TableLayout, constraint: Constraint): Step {
  return {
    phase: constraint.kind === "foreign key" ? "dropForeignKeys" : "release",
    says: `Drop the ${described(table, constraint)}`,
    sql:
      constraint.kind === "index"
        ? `DROP INDEX IF EXISTS ${qualified({ schema: table.schema, name: constraint.name })};`
        : `ALTER TABLE ${ifExists(table)}${qualified(table)} DROP CONSTRAINT IF EXISTS ${quoteName(constraint.name)};`,
  };
}

function addConstraint(table: TableLayout, constraint: Constraint): Step {
  return {
    phase: constraint.kind === "foreign key" ? "foreignKeys" : "keys",
    says: `Add the ${described(table, constraint)}`,
    sql:
      constraint.kind === "index"
        ? indexSql(table, constraint)
        : `ALTER TABLE ${qualified(table)} ADD ${constraintSql(constraint)};`,
  };
}

export function constraintSteps(table: TableChange, changes: Changes): Step[] {
  const { before, after, constraints } = table;
  const added = constraints.pairs.filter((pair) => !pair.before).map((pair) => pair.after);
  if (!before) return added.filter(({ kind }) => kind === "foreign key").map((each) => addConstraint(after, each));
  return [
    ...constraints.removed.map((each) => dropConstraint(before, each)),
    ...added.map((each) => ({ ...addConstraint(after, each), caution: retargeting(table, each, changes) })),
  ];
}

/** Keys that happen to exist in the new target too would pass, and link other rows than they did. */
function retargeting(table: TableChange, link: Constraint, { tablesBefore }: Changes): string | undefined {
  if (link.kind !== "foreign key") return undefined;
  const earlier = table.constraints.removed
    .filter((each) => each.kind === "foreign key")
    .find(({ columns }) => columns.every((name) => link.columns.includes(columnAfter(table, name) ?? "")));
  const target = earlier && (tablesBefore.get(qualified(earlier.target))?.after ?? earlier.target);
  if (!target || qualified(target) === qualified(link.target)) return undefined;
  return `The stored keys name rows of ${shown(target)}, and will name rows of ${shown(link.target)}. If you renamed the type, give it @renamed.`;
}

/** All at once, since the names of keys and indexes are shared by the tables of a schema. */
export function renameConstraintSteps({ tables }: Changes): Step[] {
  const renames = tables.flatMap(({ after: table, constraints }) =>
    constraints.pairs.flatMap(({ before, after }) =>
      before && before.name !== after.name ? { table, kind: after.kind, from: before.name, to: after.name } : [],
    ),
  );
  return renameSteps(renames, ({ table, kind, ...names }, from, to) => ({
    phase: "renameColumns",
    says: `Rename the ${kind} ${names.from} to ${names.to}`,
    sql:
      kind === "index"
        ? `ALTER INDEX ${qualified({ schema: table.schema, name: from })} RENAME TO ${quoteName(to)};`
        : `ALTER TABLE ${qualified(table)} RENAME CONSTRAINT ${quoteName(from)} TO ${quoteName(to)};`,
  }));
}
