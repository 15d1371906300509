// `@sequence`. A table of counters has the last number of each group, so that the number of a row that is deleted or
// has moved is not given again. The counters change with the rows, in one transaction, so a failure leaves no gap.

import { defined } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/util";
import { baseOf } from "../../../core/model/inheritance";
import type { Field, Sequence } from "../../../core/model/model";
import { changesValue, pendingLink } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { primaryFields } from "../entity-info";
import { type CellOf, referenceOf, textOf, type WriteRow } from "../rows";
import type { WriteScope } from "../scope";
import { toText } from "../texts";
import { atOrdinal, type Cell, type Command, keyColumns } from "../writer";
import { type Group, groupsOf, higher, readLast } from "./groups";

/** The key of the only counter of a sequence that has no group. */
const ONLY_COUNTER = ["1"];

export interface CounterChanges {
  /** The new rows whose keys name a group. */
  readonly keyedRows: readonly WriteRow[];
  /** These must follow the rows' own statements, which may be undone and tried again. */
  commands(cellOf: CellOf): Command[];
}

interface SequenceGroups {
  readonly sequence: Sequence;
  readonly groups: readonly Group[];
  /** The groups that have a counter already. */
  readonly stored: Set<Group>;
}

/** Numbers the rows that are new to a group, in input order. The tables must be locked. */
export async function fillSequences(scope: WriteScope, changes: readonly Change[]): Promise<CounterChanges> {
  const counted = [...groupBy(changes, (row) => baseOf(row.entity))].flatMap(([{ sequences }, rows]) =>
    sequences.map((sequence): SequenceGroups => {
      const isGiven = (row: Change) => !!row.values[sequence.field.name] && changesValue(scope, row, sequence.field);
      return { sequence, groups: groupsOf(scope, sequence, rows, isGiven), stored: new Set() };
    }),
  );
  // Plain SQL may have stored a number past the counter.
  await scope.writer.run(
    counted.flatMap((each) => [...readCounters(each), ...readLast(each.sequence, each.groups, true)]),
  );
  for (const { sequence, groups } of counted) {
    const { field } = sequence;
    for (const group of groups) {
      group.last = Math.max(group.last ?? 0, 0);
      for (const row of group.unnumbered) row.values[field.name] = toText(scope, field, ++group.last, row.at);
    }
  }
  return {
    keyedRows: counted.flatMap(({ sequence, groups }) =>
      groups.flatMap(({ rows }) =>
        sequence.group.flatMap((part) => pendingLink(atOrdinal(rows, 1), part)?.target ?? []),
      ),
    ),
    commands: (cellOf) => counted.flatMap((each) => writeCounters(scope, each, cellOf)),
  };
}

function lastField({ counter }: Sequence): Field {
  return defined(counter.fields.at(-1), "the counter's number");
}

function readCounters({ sequence, groups, stored }: SequenceGroups): Command[] {
  const { counter: entity, group } = sequence;
  const known = groups.filter(({ texts }) => texts);
  if (known.length === 0) return [];
  const keys = keyColumns(
    primaryFields(entity),
    known.map(({ texts = [] }) => (group.length > 0 ? texts : ONLY_COUNTER)),
  );
  const onResult: Command["onResult"] = ({ rows }) => {
    for (const [ordinal, last] of rows) {
      const found = atOrdinal(known, ordinal);
      found.last = higher(found.last, last);
      stored.add(found);
    }
  };
  return [{ plan: { kind: "find", entity, fields: [lastField(sequence)], keys, visible: [] }, onResult }];
}

function writeCounters(scope: WriteScope, { sequence, groups, stored }: SequenceGroups, cellOf: CellOf): Command[] {
  const { counter: entity, group } = sequence;
  const cellOfPart = (row: Change, part: Field): Cell => {
    const link = pendingLink(row, part);
    return link?.target ? cellOf(link.target, referenceOf(link.relation, part)) : (textOf(scope, row, part) ?? null);
  };
  const keyOf = ({ rows }: Group) =>
    group.length > 0 ? group.map((part) => cellOfPart(atOrdinal(rows, 1), part)) : ONLY_COUNTER;
  return [...groupBy(groups, (each) => stored.has(each))].map(([exists, alike]): Command => {
    const keys = keyColumns(primaryFields(entity), alike.map(keyOf));
    const last = { field: lastField(sequence), cells: alike.map((each) => String(each.last)) };
    return {
      plan: exists
        ? { kind: "update", entity, keys, columns: [last], forced: true, stamps: false }
        : { kind: "insert", entity, size: alike.length, columns: [...keys, last], returning: [], passesKeys: false },
    };
  });
}
