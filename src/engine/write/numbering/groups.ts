// This folder fills the fields that the server counts within groups of rows: positions and sequence numbers. This file
// sorts the rows of a write into their groups.

import { groupBy } from "../../../core/common/util";
import type { Field, Numbering } from "../../../core/model/model";
import { changesValue, pendingLink } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { comparableText, joinKey } from "../texts";
import { atOrdinal, type Command, keyColumns, type Keys, type Text } from "../writer";

/** The rows of a write that come to one group, or get another number in it. */
export interface Group {
  /** The values of the group's fields. It is undefined if one of them is the key of a new row, so that the group is new. */
  readonly texts: readonly Text[] | undefined;
  /** In input order. */
  readonly rows: readonly Change[];
  /** Those of `rows` that are to be given a number. */
  readonly unnumbered: readonly Change[];
  /** The highest number that is known to be taken. */
  last: number | undefined;
}

/** `isGiven` tells whether the row's own value for the field is to be kept. */
export function groupsOf(
  scope: WriteScope,
  { field, group }: Numbering,
  changes: readonly Change[],
  isGiven: (row: Change) => boolean,
): Group[] {
  const arrives = (row: Change): boolean =>
    row.action === "CREATE" || group.some((part) => changesValue(scope, row, part));
  const newRows = new Map<WriteRow | null, number>();
  const idOf = (row: Change, part: Field): Text => {
    const link = pendingLink(row, part);
    if (!link) return comparableText(scope, part, textOf(scope, row, part) ?? null);
    if (!newRows.has(link.target)) newRows.set(link.target, newRows.size);
    return `\0${String(newRows.get(link.target))}`;
  };
  const moving = changes.filter((row) => isGiven(row) || arrives(row));
  return [...groupBy(moving, (row) => joinKey(group.map((part) => idOf(row, part)))).values()].map((rows) => {
    const first = atOrdinal(rows, 1);
    const isNew = group.some((part) => pendingLink(first, part));
    return {
      texts: isNew ? undefined : group.map((part) => textOf(scope, first, part) ?? null),
      rows,
      unnumbered: rows.filter((row) => !isGiven(row)),
      last: rows.filter(isGiven).reduce<Group["last"]>((last, row) => higher(last, row.values[field.name]), undefined),
    };
  });
}

export function higher(last: number | undefined, text: Text | undefined): number | undefined {
  return text ? Math.max(last ?? -Infinity, Number(text)) : last;
}

export function groupKeys(fields: readonly Field[], groups: readonly Group[]): Keys {
  return keyColumns(
    fields,
    groups.map(({ texts = [] }) => texts),
  );
}

/** Raises each group's `last` to the highest number that its stored rows have, deleted ones included. */
export function readLast({ field, group }: Numbering, groups: readonly Group[], isIndexed: boolean): Command[] {
  const stored = groups.filter(({ texts }) => texts);
  const byNulls = groupBy(stored, ({ texts }) => texts?.map((text) => text === null).join());
  return [...byNulls.values()].map((alike) => ({
    plan: { kind: "lastPositions", entity: field.entity, position: field, groups: groupKeys(group, alike), isIndexed },
    onResult({ rows }) {
      for (const [ordinal, last] of rows) {
        const found = atOrdinal(alike, ordinal);
        found.last = higher(found.last, last);
      }
    },
  }));
}
