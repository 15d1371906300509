// Positions order the siblings of a tree, and the rows of each group of `@position`. A row that is new to a group goes
// last. See placement.ts for a move to another place.

import { groupBy } from "../../../core/common/util";
import { baseOf } from "../../../core/model/inheritance";
import { MAX_POSITION, POSITION_STEP } from "../../../core/model/numbering";
import { changesValue } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { type Ordering, orderingsOf } from "../entity-info";
import type { WriteScope } from "../scope";
import { toText } from "../texts";
import { type Group, groupsOf, readLast } from "./groups";
import { makeRoomAtEnd } from "./placement";

/** Places the rows that come to a group without a position, in input order. The tables must be locked. */
export async function fillPositions(scope: WriteScope, changes: readonly Change[]): Promise<void> {
  for (const [entity, rows] of groupBy(changes, (row) => baseOf(row.entity))) {
    // A variant may have a tree of its own.
    const orderings = new Set([entity, ...new Set(rows.map((row) => row.entity))].flatMap(orderingsOf));
    for (const ordering of orderings) {
      const ordered = rows.filter((row) => orderingsOf(row.entity).includes(ordering));
      await fill(scope, ordering, ordered);
    }
  }
}

async function fill(scope: WriteScope, ordering: Ordering, rows: readonly Change[]): Promise<void> {
  const { field, hasGaps } = ordering;
  // Code that writes a whole row back gives the position that the row had in the group that it leaves.
  const isGiven = (row: Change): boolean =>
    row.values[field.name] !== undefined &&
    (!hasGaps || changesValue(scope, row, field) || !!row.details?.derived?.includes(field));
  const groups = groupsOf(scope, ordering, rows, isGiven).filter(({ unnumbered }) => unnumbered.length > 0);
  await scope.writer.run(readLast(ordering, groups, hasGaps));
  for (const group of groups) {
    if (hasGaps && stepFor(group) < 1) group.last = await makeRoomAtEnd(scope, ordering, group);
    const step = hasGaps ? Math.max(1, stepFor(group)) : 1;
    let position = group.last ?? 0;
    for (const row of group.unnumbered) row.values[field.name] = toText(scope, field, (position += step), row.at);
  }
}

/** Near the end of the column's range, the steps get smaller. */
function stepFor({ last = 0, unnumbered }: Group): number {
  return Math.min(POSITION_STEP, Math.floor((MAX_POSITION - last) / 2 / unnumbered.length));
}
