import type { Constraint, TableLayout } from "../layout/layout";
import { columnsIn, linkSignature, signature } from "../layout/signature";
import { qualified, withNames } from "../layout/text";
import { columnAfter, type Pair, type TablePair } from "./pair";

export interface ConstraintPairs {
  readonly pairs: readonly Pair<Constraint>[];
  readonly removed: readonly Constraint[];
}

/** The tables by their previous qualified names. */
export type TablesBefore = ReadonlyMap<string, TablePair>;

/** A previous constraint as the renames leave it; undefined if something that it rests on is dropped. */
export function renamed(constraint: Constraint, table: TablePair, tables: TablesBefore): Constraint | undefined {
  if (table.removed.some(({ before }) => columnsIn(constraint).includes(before.name))) return undefined;
  const rename = (name: string): string => columnAfter(table, name) ?? name;
  if (constraint.kind === "check") return { ...constraint, sql: withNames(constraint.sql, rename) };
  const columns = constraint.columns.map(rename);
  if (constraint.kind === "index") return { ...constraint, columns, descending: constraint.descending?.map(rename) };
  if (constraint.kind !== "foreign key") return { ...constraint, columns };
  const target = tables.get(qualified(constraint.target));
  const references = constraint.references.flatMap((name) => (target && columnAfter(target, name)) ?? []);
  if (!target || references.length < columns.length) return undefined;
  return { ...constraint, columns, references, target: { schema: target.after.schema, name: target.after.name } };
}

/** `outlasts` tells whether a previous constraint can stay in place while its columns change. */
export function pairConstraints(
  table: TablePair,
  tables: TablesBefore,
  outlasts: (constraint: Constraint) => boolean,
): ConstraintPairs {
  const previous = table.before?.constraints ?? [];
  const left = new Map(previous.map((before) => [before, renamed(before, table, tables)]));
  const signatures = new Map([...left].map(([before, now]) => [before, now && signature(now)]));
  const pairs: Pair<Constraint>[] = [];

  // A table without an entity asks only for what it has, so it names its columns as they were.
  const frozen = table.after.readOnly ?? table.after.unmapped;
  const wanted = frozen ? table.after.constraints.flatMap((each) => left.get(each) ?? []) : table.after.constraints;
  for (const constraint of wanted) {
    const sought = signature(constraint);
    const same = [...left.keys()].filter((before) => signatures.get(before) === sought);
    const before = same.find(({ name }) => name === constraint.name) ?? same[0];
    if (before && outlasts(before)) {
      left.delete(before);
      pairs.push({ before, after: before.adopted ? { ...constraint, name: before.name, adopted: true } : constraint });
    } else if (before ?? !leavesAdoptedAlone(constraint, table.after)) {
      pairs.push({ after: { ...constraint, adopted: undefined } });
    }
  }

  const removed: Constraint[] = [];
  for (const [before, now] of left) {
    const target = before.kind === "foreign key" ? tables.get(qualified(before.target)) : undefined;
    const stays = before.adopted ?? target?.after.readOnly;
    if (now && stays && !pairs.some(({ after }) => replaces(after, now))) pairs.push({ before, after: now });
    // An adopted unique key may be a mere index, and goes with its column either way.
    else if (!before.adopted || before.kind === "primary key" || before.kind === "foreign key") removed.push(before);
  }
  return { pairs, removed };
}

/** An enum or a relation without a foreign key can be laid over existing columns with no change to the database. */
function leavesAdoptedAlone(constraint: Constraint, table: TableLayout): boolean {
  if (!constraint.implied) return false;
  const columns = table.columns.filter(({ name }) => columnsIn(constraint).includes(name));
  const backsForeignKey = table.constraints.some(
    (other) =>
      other.kind === "foreign key" &&
      constraint.kind === "index" &&
      String(other.columns) === String(constraint.columns),
  );
  return columns.every(({ adopted }) => adopted) && !backsForeignKey;
}

/** The model cannot have its way beside an adopted primary key, or beside the same link with another `onDelete`. */
function replaces(wanted: Constraint, adopted: Constraint): boolean {
  if (wanted.kind === "primary key") return adopted.kind === "primary key";
  return (
    wanted.kind === "foreign key" && adopted.kind === "foreign key" && linkSignature(wanted) === linkSignature(adopted)
  );
}
