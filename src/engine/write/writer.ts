// What the write path asks of a database. The engine describes each statement as a plan, and a Writer runs it.

import type { ErrorCode } from "../../core/common/errors";
import type { Limits } from "../../core/common/limits";
import type { Entity, Field, OwnerRelation } from "../../core/model/model";
import type { Condition } from "../plan/condition";
import type { Bindings } from "../plan/inputs";
import type { ReadPlan } from "../plan/outputs";

/** A value's text, or null for NULL. */
export type Text = string | null;

/**
 * A text, or a key that an earlier insert of the same round trip passes on. That is given by its position among the
 * passed keys, from 1, with the most recently inserted row first.
 */
export type Cell = Text | number;

/** One field's values for all the rows of a statement. */
export interface ColumnValues {
  readonly field: Field;
  readonly cells: readonly Cell[];
  /** In the keys of a `Find` or a `Test`: the field is compared as its `@unique(ignoreCase:)` does. */
  readonly ignoreCase?: boolean;
}

/** The keys of some rows. A statement's result refers to each row by its ordinal, which counts from 1. */
export type Keys = readonly ColumnValues[];

/** A lock for an update lets other transactions go on linking to the row. One for a link is what a foreign key takes. */
export type Lock = "link" | "update" | "delete";

export interface Selection {
  readonly entity: Entity;
  /** The fields to return. */
  readonly fields: readonly Field[];
  /** A row exists for the viewer if all of these hold. */
  readonly visible: readonly Condition[];
  readonly lock?: Lock;
  /** For `match` only: each row ends with one more cell, the total size in bytes of these fields' texts. */
  readonly measured?: readonly Field[];
}

/** Returns each row found as its key's ordinal and then its fields. */
export interface Find extends Selection {
  readonly kind: "find";
  readonly keys: Keys;
  /** The keys are texts to write, so the row to find is the one that writing them would conflict with. */
  readonly asWritten?: boolean;
  /** Also returns the rows that are not visible, with their ordinals negated. */
  readonly includeHidden?: boolean;
  /** The rows that a partial key counts. No other is returned, even as hidden. */
  readonly among?: Condition;
  /** Keeps only the rows whose link leads to a visible row. */
  readonly linkedTo?: { readonly relation: OwnerRelation; readonly visible: Condition };
}

/** Returns the ordinals of the keys that name no row for which all the conditions hold. */
export interface Test {
  readonly kind: "test";
  readonly entity: Entity;
  readonly keys: Keys;
  readonly conditions: readonly Condition[];
  readonly asWritten?: boolean;
}

/** Returns the `returning` fields of each row, in order. A field that is in no column gets its default. */
export interface Insert {
  readonly kind: "insert";
  readonly entity: Entity;
  readonly size: number;
  readonly columns: readonly ColumnValues[];
  readonly returning: readonly Field[];
  /** Whether later statements of the round trip may use the returned values as cells. */
  readonly passesKeys: boolean;
}

/** Skips the rows that have these values already, unless it is `forced`. */
export interface Update {
  readonly kind: "update";
  readonly entity: Entity;
  readonly keys: Keys;
  readonly columns: readonly ColumnValues[];
  readonly forced: boolean;
  /** Whether it moves `@updatedAt` and `@version`. */
  readonly stamps: boolean;
  /** It spreads out the rows of a `@position` in their order, which includes those that the viewer may not see. */
  readonly makesRoom?: boolean;
}

export interface Delete {
  readonly kind: "delete";
  readonly entity: Entity;
  readonly keys: Keys;
}

export type Modification = Insert | Update | Delete;

/** Returns the ordinal of each row that exists, negated if the update would skip it. */
export interface Compare {
  readonly kind: "compare";
  readonly update: Update;
  readonly lock?: boolean;
}

/** Reads what a mutation selects of its rows. It returns one text, as any keyed read does. */
export interface ReadResult {
  readonly kind: "read";
  readonly plan: ReadPlan;
  readonly limits: Limits;
  readonly bindings: Bindings;
  readonly keys: readonly (readonly Cell[])[];
}

/** The plans for trees, and for the other orders of rows: positions and sequence numbers. */
export type TreePlan =
  /**
   * Waits for the transactions that hold this lock on the table or on one of these tenants, and holds off those that come
   * later. With `isMany`, the database may lock the whole table instead.
   */
  | {
      readonly kind: "lockOrder";
      readonly entity: Entity;
      readonly tenants?: readonly string[];
      readonly isMany?: boolean;
    }
  /** Returns each start as `[ordinal, null, node]`, and each edge up to their roots as `[0, child, parent]`. */
  | { readonly kind: "ancestors"; readonly parent: OwnerRelation; readonly keys: Keys }
  /** Returns the ordinal and the highest position of each group of siblings. A column is all null, or has no null. */
  | {
      readonly kind: "lastPositions";
      readonly entity: Entity;
      readonly position: Field;
      readonly groups: Keys;
      /** Whether an index has the fields of the group and then the position. */
      readonly isIndexed: boolean;
    }
  /** Returns each sibling of one group in order, as "1" if it is visible and else "0", its position, and its primary key. */
  | {
      readonly kind: "siblings";
      readonly entity: Entity;
      readonly position: Field;
      readonly group: Keys;
      /** What else a row must meet to be in the group. */
      readonly where: Condition;
      readonly visible: Condition;
      readonly range?: SiblingRange;
    };

/** The first few siblings in one direction, from the position `start` on or else from the group's end. */
export interface SiblingRange {
  readonly start: ColumnValues | undefined;
  readonly descending: boolean;
  readonly limit: number;
}

export type KeyPlan =
  /** Returns one row for each next value of an identity, or none if the database will not give them beforehand. */
  | {
      readonly kind: "nextKeys";
      readonly field: Field;
      readonly count: number;
      /** One of the new rows as far as it is known, for a database that gives keys only to an insert. */
      readonly sample: Insert;
    }
  /** Moves an identity past a key that was given, and never back. */
  | { readonly kind: "skipKeys"; readonly field: Field; readonly past: bigint };

export type Plan =
  | Find
  | Test
  | Compare
  | Modification
  | ReadResult
  | TreePlan
  | KeyPlan
  /**
   * Modifications that have no valid order, with foreign keys checked once all are done. It returns one row, with the
   * JSON of each part's rows. Those of an update or a delete are empty, and only tell the count.
   */
  | { readonly kind: "combined"; readonly parts: readonly Modification[] }
  /** `ping` does nothing, and fails if the transaction has failed. */
  | { readonly kind: "savepoint" | "release" | "ping" };

export interface Result {
  readonly rows: readonly (readonly Text[])[];
  /** The number of rows that a modification wrote. */
  readonly count: number;
}

/** A plan, and what to do with its outcome. */
export interface Command {
  /** Without a plan, `onResult` is just called in order, so that it can check the results so far. */
  readonly plan?: Plan;
  readonly onResult?: (result: Result) => void;
  /** Gives the error to throw if the database refuses this statement. */
  readonly onRefusal?: (error: Error) => unknown;
}

/** What the database refused, in the model's names. It holds no value, though the database's own message may. */
export interface Violation {
  readonly code: ErrorCode;
  readonly cause: string;
  readonly hint?: string;
  readonly fields?: readonly Field[];
}

/** What the database's catalog said at start-up. Before it is read, no column has a default and no link is enforced. */
export interface TableTraits {
  /** Whether the column compares exactly, so that a text which finds a row by it is also the text that the row holds. */
  comparesExactly(field: Field): boolean;
  /** Whether leaving the column out of an insert may store something other than null. */
  hasDefault(field: Field): boolean;
  /** Whether an insert should leave the field's default to the database. */
  suppliesDefault(field: Field): boolean;
  /** Whether the role may read the field's column. */
  canSelect(field: Field): boolean;
  /** Whether a link to a missing row is sure to fail its own statement. */
  enforcesLink(relation: OwnerRelation): boolean;
  /** Whether the database rewrites some writes to the table, so that their row counts mean nothing. */
  isRedirected(entity: Entity): boolean;
  /** Whether row-level security applies. A policy does not see the other rows of its own statement. */
  hasRowSecurity(entity: Entity): boolean;
  /** Whether a rollback undoes the writes to the table. */
  isTransactional(entity: Entity): boolean;
  /** Whether foreign keys are checked as each row is written, and not at the end of its statement. */
  readonly checksLinksPerRow: boolean;
}

/** Runs the plans of writes in one transaction. */
export interface Writer {
  readonly traits: TableTraits;
  /** How many keys one round trip can pass between its statements. */
  readonly maxPassedKeys: number;
  /** Runs the commands in order, in one round trip if the database allows that. Those before a failing one still get their results. */
  run(commands: readonly Command[]): Promise<void>;
  /** Locks at most `limit` visible rows that the database would let this role write, and gives their fields. */
  match(selection: Selection, limit: number): Promise<Result["rows"]>;
  /** Whether a trigger, rule or policy could cancel the update of a row. */
  mayCancelUpdates(entity: Entity): Promise<boolean>;
  /** Undoes all since the latest savepoint, which stays in place. */
  rollBackToSavepoint(): Promise<void>;
  /** Explains the refusal of a statement that wrote rows of `entity`. */
  explain(error: Error, entity: Entity): Violation | undefined;
}

export const SAVEPOINT: Command = { plan: { kind: "savepoint" } };
export const RELEASE: Command = { plan: { kind: "release" } };

/** The item that a result's ordinal stands for. */
export function atOrdinal<T>(items: readonly T[], ordinal: Text | number | undefined): T {
  const item = items[Math.abs(Number(ordinal)) - 1];
  if (item === undefined) throw new Error("Expected an ordinal of the statement's keys.");
  return item;
}

/** Turns a list of keys into a column for each of their fields. */
export function keyColumns(fields: readonly Field[], keys: readonly (readonly (Cell | undefined)[])[]): Keys {
  return fields.map((field, index) => ({ field, cells: keys.map((key) => key[index] ?? null) }));
}
