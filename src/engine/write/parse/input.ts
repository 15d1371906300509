// The first phase of a write gives an Input: one row for each object, before the database has been asked anything.

import type { EditName } from "../../../core/api/writable";
import { getOrCreate } from "../../../core/common/util";
import type { Entity, Field, JunctionRelation } from "../../../core/model/model";
import type { CollectionRelation } from "../entity-info";
import type { Path } from "../paths";
import type { GivenKey, RowLink } from "../rows";
import type { RowKey } from "../scope";
import { emptyTexts, hasTexts, type Texts } from "../texts";

export interface Input {
  /** In input order. Several may prove to be one row. */
  readonly rows: readonly InputRow[];
  /** The rows that the write returns. */
  readonly roots: readonly InputRow[];
  readonly renumbering?: Renumbering;
}

/** Which row an input object means. */
export interface RowIdentity {
  readonly intent: "create" | "find" | "findOrCreate";
  readonly key?: GivenKey;
  /** What was read of a row that is locked already. */
  readonly stored?: Texts;
}

export interface InputRow {
  readonly entity: Entity;
  /** Its position in `Input.rows`. */
  readonly index: number;
  at: Path;
  readonly intent: RowIdentity["intent"];
  readonly key: GivenKey | undefined;
  readonly stored: Texts | undefined;
  /** The action that the mutation itself asks for. Such an update needs its rule even if it gives no field. */
  action: "UPDATE" | "DELETE" | undefined;
  readonly values: Texts;
  links: readonly RowLink<InputRow>[];
  details: InputDetails | undefined;
}

/** Parts of the input that most rows lack, allocated on first use to keep bulk writes small. */
export interface InputDetails {
  edits?: Edit[];
  /** The plain passwords by field name, until they are hashed. */
  passwords?: Map<string, string>;
  collections?: CollectionInput[];
  /** The `@extra` fields whose keys are in a JSON value that the input gives. */
  extras?: Field[];
  /** The `@extra` fields that were withheld from whoever read the JSON value, and that writing it must keep. */
  unreadExtras?: Field[];
  /** The version that the input expects. */
  version?: string;
  /** The version matters only if the write turns out to change the row. */
  versionOnlyIfChanged?: boolean;
  /** The row is a deleted one. A restore is an update of it, and a purge a delete. */
  deleted?: "restore" | "purge";
  /** The fields whose values the server has worked out, such as the position of a move. The client has not given them. */
  derived?: readonly Field[];
  /** The link fields that the input sets to null, and that read as null already because their target is deleted. */
  repeatedNulls?: Field[];
  /** For a row of a junction, the relation that it is written through. */
  through?: JunctionRelation;
}

export interface Edit {
  readonly name: EditName;
  readonly field: Field;
  readonly value: unknown;
  readonly at: Path;
}

export interface CollectionInput {
  readonly relation: CollectionRelation;
  readonly at: Path;
  /** Whether the input replaces the collection, so that the rows which it does not name leave it. */
  readonly replaces: boolean;
}

/** New positions for the siblings of a node that moves. They need no rule, run no hook and change no version. */
export interface Renumbering {
  readonly entity: Entity;
  readonly position: Field;
  /** The passes are applied in order, and the last has the final positions. */
  readonly passes: readonly (readonly { readonly key: RowKey; readonly position: number }[])[];
}

export const NO_LINKS: readonly never[] = [];

export function addRow(rows: InputRow[], entity: Entity, at: Path, { intent, key, stored }: RowIdentity): InputRow {
  const row: InputRow = {
    entity,
    index: rows.length,
    at,
    intent,
    key,
    stored,
    action: undefined,
    values: emptyTexts(),
    links: NO_LINKS,
    details: undefined,
  };
  rows.push(row);
  return row;
}

export function addLink(row: InputRow, link: RowLink<InputRow>): void {
  row.links = [...row.links, link];
}

/** Makes the row one that is sought among the deleted rows, to be restored or purged. */
export function markDeleted(row: InputRow, action: "restore" | "purge"): void {
  row.action = action === "restore" ? "UPDATE" : "DELETE";
  detailsOf(row).deleted = action;
  if (action === "restore" && row.entity.softDelete) row.values[row.entity.softDelete.name] = null;
}

export function detailsOf(row: { details: InputDetails | undefined }): InputDetails {
  return (row.details ??= {});
}

/** Whether the input does more than name the row. */
export function isWritten(
  row: Pick<InputRow, "action" | "values" | "details"> & { links: readonly unknown[] },
): boolean {
  return row.action !== undefined || row.links.length > 0 || row.details !== undefined || hasTexts(row.values);
}

const pairKeys = new WeakMap<JunctionRelation, GivenKey>();

/** The key of a junction's row, made of its two links. */
export function pairKey(relation: JunctionRelation): GivenKey {
  return getOrCreate(pairKeys, relation, ({ near, far }) => ({
    fields: [...new Set([...near.fields, ...far.fields])],
    texts: [],
    matched: false,
  }));
}

/** Adds the junction's row between a holder and a row of its many-to-many relation. */
export function addPair(rows: InputRow[], relation: JunctionRelation, near: RowLink<InputRow>, target: InputRow): void {
  const intent = near.kind === "implied" ? "findOrCreate" : "find";
  const pair = addRow(rows, relation.junction, near.at, { intent, key: pairKey(relation) });
  pair.links = [near, { relation: relation.far, target, at: near.at, kind: "given" }];
  pair.details = { through: relation };
}
