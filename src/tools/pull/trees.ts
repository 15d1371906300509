// Chooses the links of tables to themselves that become a `@tree`, which refuses any write that would make a cycle.

import { snakeCase } from "../../core/model/naming";
import type { SelfLink } from "../../engine/migrate/catalog";
import { isRequiredColumn, linkNoteName, type PulledTable, type PullNotes } from "./plan";

/** Undefined means that the rows could not be examined. */
export type CycleTest = (link: SelfLink) => Promise<boolean | undefined>;

const VERBS =
  "created?|inserted|added|entered|updated?|modified|modify|changed|edited|deleted|removed|archived|approved|rejected|reviewed|" +
  "verified|confirmed|checked|validated|locked|blocked|banned|suspended|disabled|(de)?activated|closed|cancell?ed|imported";
/** A column that says who did something to the row. People do that to their own rows, and to each other's. */
const ACTOR = new RegExp(
  `(${VERBS}|write)_?(by|user|uid)|(^|_)(creator|author|modifier|updater|editor|deleter|approver|reviewer|actor)(_?id|_|$)`,
);

export async function planTrees(tables: readonly PulledTable[], hasCycle: CycleTest, notes: PullNotes): Promise<void> {
  for (const table of tables) {
    const [parent, second] = table.links.filter(
      ({ to, columns, guessed }) => to === table && !guessed && !columns.every(isRequiredColumn),
    );
    const hadSelfLink = table.mapped?.relations.some(({ target }) => target === table.mapped) ?? false;
    if (!parent || second || hadSelfLink || table.readOnly || table.view) continue;

    const [columns = [], references = []] = [parent.columns, parent.references].map((side) =>
      side.map(({ found }) => found.name),
    );
    if (columns.some((name) => ACTOR.test(snakeCase(name)))) continue;
    const found = await hasCycle({ table: table.source, columns, references });
    parent.isTree = found !== true;
    const place = linkNoteName(parent);
    if (found) notes.leftOut.push(`A @tree over ${place}: its rows form a cycle, so it is a plain relation.`);
    else if (found === undefined)
      notes.warnings.push(`${place} could not be checked for cycles. If its rows may form one, remove its @tree.`);
  }
}
