// Brings back the rows that were deleted with a restored row. No row may return while another that it needs is deleted.

import type { EspalierError } from "../../../core/common/errors";
import { addTo, groupBy } from "../../../core/common/util";
import type { Entity, OwnerRelation } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { infoOf } from "../entity-info";
import { badInputAt } from "../paths";
import type { WriteScope } from "../scope";
import { fromText, joinKey, textsOfCells } from "../texts";
import { atOrdinal, type Command } from "../writer";
import {
  type Dependent,
  fieldsToFollow,
  FoundDependents,
  idOf,
  keysOf,
  markCommands,
  primaryKeysOf,
  type Run,
} from "./dependents";
import { markOf } from "./marks";

/** A link from a row that is to return, to one that is deleted. */
interface Need {
  readonly row: Dependent;
  readonly link: OwnerRelation;
  /** Undefined unless the target is to return too. */
  readonly target: Dependent | undefined;
  /** When the target was deleted. */
  readonly time: unknown;
}

export async function restoreDependents(scope: WriteScope, roots: readonly Change[], run: Run): Promise<void> {
  const found = new FoundDependents(scope, roots);
  await found.follow("restore", run);
  const needs = await findNeeds(scope, found, run);
  const staying = stayingRows(needs);
  const unmet = needs.find(({ row, target }) => (isRoot(row) || !staying.has(row)) && (!target || staying.has(target)));
  if (unmet) throw stillDeleted(unmet);

  const byTime = [...groupBy(found.followers, (row) => staying.get(row) ?? null)];
  await run(byTime.flatMap(([time, rows]) => markCommands(scope, rows, time)));
}

function isRoot({ stored, root }: Dependent): boolean {
  return stored === root.stored;
}

/** The targets are locked, since a delete of one that ran meanwhile would not see the rows that return. */
async function findNeeds(scope: WriteScope, found: FoundDependents, run: Run): Promise<Need[]> {
  const groups = [...groupBy(found.all, ({ entity }) => entity)].filter(([entity]) => bindingLinks(entity).length > 0);
  await run(groups.map(([entity, rows]) => readLinks(entity, rows)));
  const needs: Need[] = [];
  const lookup = (link: OwnerRelation, rows: readonly Dependent[]): Command => {
    const { target: entity, references } = link;
    const byTarget = [...groupBy(rows, ({ stored }) => joinKey(link.fields.map(({ name }) => stored[name]))).values()];
    const firsts = byTarget.flatMap((group) => group.slice(0, 1));
    const fields = fieldsToFollow(scope, entity);
    const lock = entity.readOnly ? undefined : "link";
    return {
      plan: { kind: "find", entity, keys: keysOf(references, firsts, link.fields), fields, visible: [], lock },
      onResult(result) {
        for (const cells of result.rows) {
          const stored = textsOfCells(fields, cells, 1);
          const time = fromText(scope, markOf(entity), stored[markOf(entity).name]);
          if (time === null) continue;
          const target = found.get(idOf(entity, stored));
          for (const row of atOrdinal(byTarget, cells[0])) needs.push({ row, link, target, time });
        }
      },
    };
  };
  await run(groups.flatMap(([entity, rows]) => bindingLinks(entity).map((link) => lookup(link, rows))));
  return needs;
}

/** The links whose targets cannot be deleted while the row is not. */
function bindingLinks(entity: Entity): OwnerRelation[] {
  return infoOf(entity).owners.filter(
    ({ target, onDelete, constraint }) => target.softDelete && constraint !== undefined && onDelete !== "SET_NULL",
  );
}

/** A row may have been found through its base, which lacks the links of its variant. */
function readLinks(entity: Entity, rows: readonly Dependent[]): Command {
  const fields = [...new Set(bindingLinks(entity).flatMap((link) => link.fields))];
  return {
    plan: { kind: "find", entity, keys: primaryKeysOf(entity, rows), fields, visible: [] },
    onResult(result) {
      for (const cells of result.rows) Object.assign(atOrdinal(rows, cells[0]).stored, textsOfCells(fields, cells, 1));
    },
  };
}

/** The rows that another delete would have cascaded to. Each takes that delete's time, and so returns when it is undone. */
function stayingRows(needs: readonly Need[]): Map<Dependent, unknown> {
  const staying = new Map<Dependent, unknown>();
  const children = new Map<Dependent, Dependent[]>();
  for (const { row, link, target, time } of needs) {
    if (link.onDelete !== "CASCADE" || isRoot(row)) continue;
    if (target) addTo(children, target, row);
    else staying.set(row, time);
  }
  // The map grows while it is walked.
  for (const [row, time] of staying) {
    for (const child of children.get(row) ?? []) if (!staying.has(child)) staying.set(child, time);
  }
  return staying;
}

function stillDeleted({ row, link }: Need): EspalierError {
  const { entity, at } = row.root;
  const subject = isRoot(row)
    ? `This ${entity.name}`
    : `A ${row.entity.name} that was deleted with this ${entity.name}`;
  const cause = `${subject} refers${link.hidden ? "" : ` through ${link.name}`} to a deleted ${link.target.name}.`;
  const first = link.target.restorable
    ? `that ${link.target.name}`
    : `the row that the ${link.target.name} was deleted with`;
  return badInputAt(at, `${cause} Restore ${first} first.`);
}
