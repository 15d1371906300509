import { groupBy } from "../../common/group-by";
import { changingStatement } from "../../sql/write/modify";
import { real, type Graph, type Row } from "../graph";
import { hasHooks } from "../hooks/owners";
import { nth, type Question } from "../questions";
import { shapeOf } from "../shape";
import { updateOf } from "../store/modifications";

/** Asks which updates change a value, for the rows where that must be known before the write. */
export function comparisons({ scope, rows }: Graph): Question[] {
  const holderCares = rows.some(
    ({ entity, more, state }) =>
      state === "stored" && more?.collections && (shapeOf(entity).stamped || hasHooks(scope, entity)),
  );
  if (!holderCares && scope.hooks.size === 0) return [];
  const matters = (row: Row): boolean => hasHooks(scope, row.entity) || (holderCares && holdersOf(row).length > 0);
  const unsure = rows.filter(
    (row) => row.state === "stored" && row.changed === undefined && row.values.size > 0 && matters(row),
  );
  return [...groupBy(unsure, (row) => row.entity)].map(([entity, group]) => ({
    statement: changingStatement(scope.forms, updateOf(entity, group)),
    size: group.length,
    answer(answers) {
      for (const row of group) row.changed = false;
      for (const [ordinal] of answers) nth(group, ordinal).changed = true;
    },
  }));
}

/** A change to a collection that is made through a row is a change of that row, and so on upwards. */
export function touchHolders({ rows }: Graph): void {
  if (!rows.some(({ state, more }) => state === "stored" && more?.collections)) return;
  const pending = rows.filter(isChanged);
  for (let row = pending.pop(); row; row = pending.pop()) {
    for (const holder of holdersOf(row)) {
      if (holder.touched) continue;
      holder.touched = holder.changed = true;
      pending.push(holder);
    }
  }
}

export function isChanged({ state, deleted, changed }: Row): boolean {
  return state === "absent" || deleted || changed === true;
}

/** Whether the row goes into the statement, which leaves it alone if its values prove the same. */
export function needsWriting(row: Row): boolean {
  const { state, deleted, changed, values, touched, entity, links } = row;
  if (state === "absent" || deleted) return true;
  const awaitsKey = changed === true && links.some(({ target }) => target && real(target).state === "absent");
  return changed !== false && (values.size > 0 || awaitsKey || (touched && shapeOf(entity).stamped));
}

function holdersOf({ links }: Row): Row[] {
  return links.flatMap(({ kind, target }) =>
    kind !== "given" && target && real(target).state === "stored" ? real(target) : [],
  );
}
