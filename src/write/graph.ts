import type { EditName } from "../api/write/edits";
import type { Parameter } from "../common/sql";
import type { Entity, Field, InverseRelation, JunctionRelation, Member, OwnerRelation } from "../model/model";
import type { Place } from "./place";
import type { WriteScope } from "./scope";

/** One mutation's input as rows and the links between them. Each step of a write fills in more of it. */
export interface Graph {
  readonly scope: WriteScope;
  /** An import may give keys and timestamps; a build locks and writes nothing. */
  readonly purpose: "mutation" | "import" | "build";
  /** In input order. Rows that prove to be one are merged, and all but one of them leave. */
  rows: Row[];
  /** The `assumed` rows, which the first write looks for on its way. */
  assumed: Row[];
}

/** A value's text, or null for NULL. */
export type Text = Parameter;

export interface Row {
  /** Becomes the variant once a row that was sought through its base is found. */
  entity: Entity;
  /** Its place in the input's order. */
  readonly index: number;
  at: Place;
  intent: "create" | "find" | "findOrCreate";
  /** `assumed` is a row that is only linked to, by the very values that the link holds. */
  state: "sought" | "stored" | "absent" | "assumed";
  locator: Locator | undefined;
  /** What to write, by field name. */
  readonly values: Map<string, Text>;
  /** The links that this row holds. */
  links: Link[];
  /** What has been read of the row in the database. */
  stored: Map<string, Text> | undefined;
  /** What few rows have. */
  more: More | undefined;
  /** The row that this one was merged into. */
  same: Row | undefined;
  /** A root update, which needs its rule even when it gives no field. */
  updated: boolean;
  deleted: boolean;
  /** It was looked for and not found, so another request may create it first. */
  contested: boolean;
  /** One of its collections changes. */
  touched: boolean;
  /** Whether an update changes it; undefined until PostgreSQL has compared the values. */
  changed: boolean | undefined;
}

export interface More {
  edits?: Edit[];
  /** As given, by field name, until they are hashed. */
  passwords?: Map<string, string>;
  collections?: Collection[];
  /** Members that the input writes without their being in `values` or `links`. */
  named?: Member[];
  /** The version that the input expects. */
  version?: string;
  /** For a row of a junction: the relation that it is written through. */
  through?: JunctionRelation;
}

/** How the input names a row. */
export interface Locator {
  readonly fields: readonly Field[];
  /** For each field; undefined where a link or the token supplies it. */
  readonly texts: readonly (string | undefined)[];
  /** Named by `match` or `_match`, not by a primary key that happens to be there. */
  readonly matched: boolean;
}

export interface Link {
  readonly relation: OwnerRelation;
  /** Null unlinks. */
  readonly target: Row | null;
  readonly at: Place;
  /**
   * - `given`: the row's own input names the target;
   * - `implied`: the row is nested in the target;
   * - `removed`, `deleted`: the target's input takes the row out of its collection;
   * - `displaced`: the row is in a collection that the target's input sets anew.
   */
  readonly kind: "given" | "implied" | "removed" | "deleted" | "displaced";
}

export interface Edit {
  readonly name: EditName;
  readonly field: Field;
  readonly value: unknown;
  readonly at: Place;
}

export interface Collection {
  readonly relation: InverseRelation | JunctionRelation;
  readonly at: Place;
  /** It is set anew, and those who are in it have not been looked up yet. */
  replaces: boolean;
}

export function createGraph(scope: WriteScope, purpose: Graph["purpose"] = "mutation"): Graph {
  return { scope, purpose, rows: [], assumed: [] };
}

export function addRow(graph: Graph, entity: Entity, at: Place, intent: Row["intent"], locator?: Locator): Row {
  const row: Row = {
    entity,
    index: graph.rows.length,
    at,
    intent,
    state: intent === "create" ? "absent" : "sought",
    locator,
    values: new Map(),
    links: [],
    stored: undefined,
    more: undefined,
    same: undefined,
    updated: false,
    deleted: false,
    contested: false,
    touched: false,
    changed: undefined,
  };
  graph.rows.push(row);
  return row;
}

/** The row that stands for this one after merging. */
export function real(row: Row): Row {
  let found = row;
  while (found.same) found = found.same;
  return found;
}

export function more(row: Row): More {
  return (row.more ??= {});
}

/** Whether the link will hold after the write. */
export function holds({ kind }: Link): boolean {
  return kind === "given" || kind === "implied";
}

/** Whether the input does more than name the row. */
export function isWritten(row: Row): boolean {
  return row.updated || row.deleted || row.values.size > 0 || row.links.length > 0 || row.more !== undefined;
}
