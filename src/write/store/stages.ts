import { groupBy } from "../../common/group-by";
import { holds, real, type Link, type Row } from "../graph";
import { badInputAt } from "../place";
import type { WriteScope } from "../scope";
import { linkText } from "../texts";

const MOST_PASSES = 20;

/** Rows in an order in which each comes after the new rows that it links to, as far as cycles allow. */
export interface Ordered {
  readonly rows: readonly Row[];
  readonly cyclic: boolean;
}

function newTarget(link: Link): Row | undefined {
  const target = link.target && holds(link) ? real(link.target) : undefined;
  return target?.state === "absent" ? target : undefined;
}

/** Without recursion, since a chain of links may be 100,000 long. */
export function targetsFirst(rows: readonly Row[]): Ordered {
  if (!rows.some(({ links }) => links.some(newTarget))) return { rows, cyclic: false };
  /** False while its targets are being placed. */
  const placed = new Map<Row, boolean>();
  const ordered: Row[] = [];
  let cyclic = false;
  const path: { row: Row; next: number }[] = [];
  const enter = (row: Row): void => {
    if (placed.has(row)) return void (cyclic ||= !placed.get(row));
    placed.set(row, false);
    path.push({ row, next: 0 });
  };
  for (const start of rows) {
    enter(start);
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const link = step.row.links[step.next++];
      const target = link && newTarget(link);
      if (target) enter(target);
      if (link) continue;
      placed.set(step.row, true);
      ordered.push(step.row);
      path.pop();
    }
  }
  return { rows: ordered, cyclic };
}

/** The rows for each statement. A row waits for a later one only if it needs a key that PostgreSQL makes. */
export function stagesOf(scope: WriteScope, { rows, cyclic }: Ordered): (readonly Row[])[] {
  const stages = new Map<Row, number>();
  const waits = (link: Link): boolean =>
    link.relation.fields.some((field) => linkText(scope, link, field) === undefined);
  const raise = (row: Row): boolean => {
    const before = stages.get(row) ?? 0;
    for (const link of row.links) {
      const target = newTarget(link);
      const earliest = target ? (stages.get(target) ?? 0) + Number(waits(link)) : 0;
      if (earliest > (stages.get(row) ?? 0)) stages.set(row, earliest);
    }
    return (stages.get(row) ?? 0) > before;
  };
  // Around a cycle the stages settle in a few passes, or else never.
  for (let pass = 0, raised = rows.filter(raise); cyclic && raised[0]; raised = rows.filter(raise)) {
    if (++pass > MOST_PASSES) throw badInputAt(raised[0].at, circular(raised[0]));
  }
  if (stages.size === 0) return rows.length > 0 ? [rows] : [];
  // A row that is deleted waits for the rows that may be moving away from it.
  const last = rows.reduce((most, row) => (row.stored ? Math.max(most, stages.get(row) ?? 0) : most), 0);
  const groups = groupBy(rows, (row) => (row.deleted ? last : (stages.get(row) ?? 0)));
  return [...groups].sort(([one], [other]) => one - other).map(([, group]) => group);
}

function circular({ entity }: Row): string {
  return `New rows link to each other in a circle, but the database has yet to make the key of this ${entity.name}. Create them first, then link them.`;
}
