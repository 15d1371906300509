import { quoteName, quoteText } from "../../common/sql";
import type { Changes, TableChange } from "../diff/changes";
import { matchLinks } from "../diff/links";
import { match } from "../diff/match";
import { columnAfter, type DiffOptions, type TablePair } from "../diff/pair";
import type { Column, Table } from "../layout/layout";
import { doBlock, qualified, shown } from "../layout/text";
import { failIf, locking, type Step } from "./step";

// Steps that carry values to a new place inside their table.

/** Undefined for a column that is gone by the time that rows are filled. */
function nameWhileFilling(table: TablePair, name: string): string | undefined {
  const dropped = table.removed.find(({ before }) => before.name === name);
  return dropped && !dropped.inTheWay ? name : columnAfter(table, name);
}

/** Fills the new link columns of relations that now refer to another key of the same target. */
export function relinks(table: TableChange, { tablesBefore }: Changes): { columns: string[]; step: Step }[] {
  if (!table.before) return [];
  const { after } = table;
  return [...matchLinks(table.before, after)].flatMap(([link, old]) => {
    const target = tablesBefore.get(qualified(old.target));
    if (!target || qualified(target.after) !== qualified(link.target)) return [];
    const columns = link.columns.filter((name) =>
      table.columns.some((pair) => !pair.before && pair.after.name === name),
    );
    const joins = old.columns.flatMap((name, index) => {
      const [own, referred] = [nameWhileFilling(table, name), nameWhileFilling(target, old.references[index] ?? "")];
      return own === undefined || referred === undefined
        ? []
        : `source.${quoteName(own)} = target.${quoteName(referred)}`;
    });
    if (columns.length === 0 || joins.length < old.columns.length) return [];
    const sets = columns.map(
      (name) => `${quoteName(name)} = target.${quoteName(link.references[link.columns.indexOf(name)] ?? "")}`,
    );
    const step: Step = {
      phase: "relink",
      says: `Fill ${shown(after)} (${columns.join(", ")}) from the links that it had to ${shown(link.target)}`,
      sql: `UPDATE ${qualified(after)} AS source SET ${sets.join(", ")}\n  FROM ${qualified(link.target)} AS target WHERE ${joins.join(" AND ")};`,
      breaks: true,
    };
    return { columns, step };
  });
}

/** An `@extra` field is kept under its name, so renaming it moves a key in every row. */
export function extraSteps(table: Table, before: Column, after: Column, options: DiffOptions): Step[] {
  const matches = match(before.extras ?? [], after.extras ?? [], {
    physical: () => undefined,
    undoRenames: options.following,
  });
  const renames = [...matches]
    .map(([to, from]) => ({ from: from.modelName, to: to.modelName }))
    .filter(({ from, to }) => from !== to);
  if (renames.length === 0) return [];

  const subject = shown(table, after.name);
  const name = quoteName(after.name);
  const says = `Rename ${renames.map(({ from, to }) => `the key ${from} to ${to}`).join(" and ")} inside ${subject}`;
  const from = `ARRAY[${renames.map((rename) => quoteText(rename.from)).join(", ")}]`;
  const free = renames.filter(({ to }) => !renames.some((other) => other.from === to)).map(({ to }) => quoteText(to));
  const holders = `jsonb_typeof(${name}::jsonb) = 'object' AND ${name}::jsonb ?| ${from}`;
  const refusal = `SQL cannot rename a key inside the encrypted ${subject}. Add a new field, and copy the values through Espalier.`;
  if (after.secret) {
    const sql = doBlock(failIf(`SELECT FROM ${qualified(table)} WHERE ${name} IS NOT NULL`, refusal));
    return [{ phase: "backfill", says, sql, refusal }];
  }
  const clash = failIf(
    `SELECT FROM ${qualified(table)} WHERE ${holders} AND ${name}::jsonb ?| ARRAY[${free.join(", ")}]::text[]`,
    `A row of ${subject} has both the old key and the new one. Remove one of them first.`,
  );
  const cases = renames.map((rename) => `WHEN ${quoteText(rename.from)} THEN ${quoteText(rename.to)}`).join(" ");
  const moved = `SELECT jsonb_object_agg(CASE entry.key ${cases} ELSE entry.key END, entry.value) FROM jsonb_each(stored.${name}::jsonb) AS entry`;
  const update = `UPDATE ${qualified(table)} AS stored SET ${name} = (${moved})::${after.type} WHERE ${holders};`;
  return [{ phase: "backfill", says, sql: doBlock([...locking(table), ...clash, update]), breaks: true }];
}
