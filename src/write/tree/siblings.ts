import { allKeys } from "../../api/members";
import { hasField } from "../../model/fields";
import type { Entity, Field } from "../../model/model";
import type { Keys } from "../../sql/write/batch";
import { modifyStatement, type Update } from "../../sql/write/modify";
import { siblingsStatement } from "../../sql/write/tree";
import { ask, type Question } from "../questions";
import type { RowKey, WriteScope } from "../scope";
import { primaryFields } from "../shape";
import { identity } from "../texts";
import { FIRST_POSITION } from "./family";

interface Sibling {
  readonly key: RowKey;
  readonly position: number | null;
}

/** Where a node goes among its siblings, and what the others must do for that. */
export interface Room {
  readonly position: number;
  readonly shifts: number;
  /** Making room is no change of the siblings: it needs no rule, meets no hook and moves no version. */
  readonly make: () => Promise<void>;
}

export type Spot = "first" | "last" | { readonly side: "before" | "after"; readonly key: RowKey };

/** Undefined when the node is in that spot already. */
export async function findRoom(
  scope: WriteScope,
  entity: Entity,
  field: Field,
  family: Keys,
  node: RowKey,
  spot: Spot,
): Promise<Room | undefined> {
  const rows = await scope.session.query(siblingsStatement(scope.forms, entity, field, family));
  const all = rows.map(([text, ...key]): Sibling => ({ key: key.map(String), position: text ? Number(text) : null }));
  const was = indexOf(all, node);
  const others = all.filter((_, index) => index !== was);
  const ends = { first: 0, last: others.length };
  const index = typeof spot === "string" ? ends[spot] : indexOf(others, spot.key) + Number(spot.side === "after");
  if (index === was) return undefined;

  const renumbered = renumber(others.toSpliced(index, 0, { key: node, position: null }));
  const shifted = renumbered.filter(({ key }) => key !== node);
  const place = (siblings: readonly Sibling[]): Question => placing(scope, entity, field, siblings);
  // PostgreSQL checks a unique key row by row, so they first step aside, past all the positions old and new.
  const past = [...all, ...renumbered].reduce((most, { position }) => Math.max(most, position ?? most), 0) + 1;
  const aside = [...shifted, ...all.slice(was, was + 1)].map(({ key }, step) => ({ key, position: past + step }));
  const steps = allKeys(entity).some(({ fields }) => hasField(fields, field)) ? [aside, shifted] : [shifted];
  return {
    position: Number(renumbered.find(({ key }) => key === node)?.position),
    shifts: shifted.length,
    make: () => ask(scope.session, shifted.length > 0 ? steps.map(place) : []),
  };
}

function indexOf(siblings: readonly Sibling[], key: RowKey): number {
  return siblings.findIndex((sibling) => identity(sibling.key) === identity(key));
}

/** New positions for as few of the siblings as will make them ascend. */
function renumber(siblings: readonly Sibling[]): Sibling[] {
  let last = siblings.reduce((least, { position }) => Math.min(least, position ?? least), FIRST_POSITION) - 1;
  return siblings.flatMap(({ key, position }) => {
    const stays = position !== null && position > last;
    last = stays ? position : last + 1;
    return stays ? [] : { key, position: last };
  });
}

function placing({ forms }: WriteScope, entity: Entity, field: Field, siblings: readonly Sibling[]): Question {
  const keys = { fields: primaryFields(entity), texts: siblings.map(({ key }) => key) };
  const columns = [{ field, texts: siblings.map(({ position }) => String(position)) }];
  const update: Update = { kind: "update", entity, keys, columns, touched: [], stamps: false };
  return { statement: modifyStatement(forms, [update]), size: siblings.length };
}
