// Puts a write's changes into statements, in an order in which plain SQL could make them.

import { isIdentity } from "../../../core/api/writable";
import { defined } from "../../../core/common/errors";
import { groupBy, getOrCreate } from "../../../core/common/util";
import { hasField } from "../../../core/model/fields";
import { type Change, type LinkChange, isChange } from "../changes/change-set";
import { clearedBy, infoOf } from "../entity-info";
import { badInputAt } from "../paths";
import type { WriteScope } from "../scope";
import { lacksKey } from "../values/keys";
import { areAlike, insertShape, pendingLink, updateShape } from "./shapes";
import { baseOf } from "../../../core/model/inheritance";
import { allKeys } from "../../../core/api/members";
import type { Entity, Field } from "../../../core/model/model";
import { textOf } from "../rows";
import { joinKey } from "../texts";
import type { Text } from "../writer";

/** One statement. */
export type WriteStep =
  /** Rows of one shape. */
  | { readonly kind: "rows"; readonly rows: readonly Change[] }
  /** Sets a link that new rows were inserted without, because it was part of a cycle. */
  | { readonly kind: "link"; readonly rows: readonly Change[]; readonly relation: LinkChange["relation"] }
  /** Rows that have no valid order, in parts of one shape each. */
  | { readonly kind: "combined"; readonly rows: readonly Change[]; readonly parts: readonly (readonly Change[])[] };

export interface Schedule {
  readonly steps: readonly WriteStep[];
  /** The links that `link` steps set. */
  readonly postponed: ReadonlySet<LinkChange>;
  /** Whether some changes depend on each other in a cycle. */
  readonly hasCycle: boolean;
}

/** The rows of one shape, as the scheduler tracks them. */
interface ShapeGroup {
  /** What frees a unique key goes before what may take it. */
  readonly rank: number;
  /** The group whose rows should go before these, as when identity keys have to follow input order. */
  readonly previous: ShapeGroup | undefined;
  readonly nodes: Node[];
  ready: Node[];
  remaining: number;
  /** How many dependencies on earlier statements its rows have left. */
  blocked: number;
}

interface Node {
  readonly row: Change;
  readonly group: ShapeGroup;
  waitsFor: number;
  edges: Edge[] | undefined;
  done: boolean;
}

interface Edge {
  readonly from: Node;
  readonly to: Node;
  readonly link: LinkChange | undefined;
  /** The two rows can be in one statement, if they are in the right order there. */
  readonly isLocal: boolean;
  met: boolean;
}

/** `ordersUpdates` keeps a table's updates in input order, at the price of a statement for each run of one shape. */
export function schedule(scope: WriteScope, changes: readonly Change[], ordersUpdates = false): Schedule {
  const groups = groupRows(scope, changes, ordersUpdates);
  const dependencies = rowDependencies(scope, changes);
  if (dependencies.length > 0) return new Scheduler(scope, groups, dependencies).run();
  return { steps: groups.map(({ rows }) => ({ kind: "rows", rows })), postponed: new Set(), hasCycle: false };
}

/** The rows of one shape, before any dependency is known. `ShapeGroup` describes the members. */
interface ShapeRows {
  readonly rank: number;
  readonly rows: Change[];
  readonly previous?: ShapeRows;
}

function groupRows(scope: WriteScope, changes: readonly Change[], ordersUpdates: boolean): ShapeRows[] {
  const groups: ShapeRows[] = [];
  const byShape = new Map<string, ShapeRows>();
  /** For each rank and table, the last group of rows that must keep their order. */
  const runs = new Map<string, ShapeRows>();
  let last: { readonly row: Change; readonly group: ShapeRows } | undefined;
  for (const row of changes) {
    if (last && areAlike(last.row, row)) {
      last.group.rows.push(row);
      continue;
    }
    const { action, entity, links } = row;
    const unlinks = action === "UPDATE" && links.some(({ target }) => target === null);
    const rank = action === "DELETE" ? 0 : action === "CREATE" ? 3 : unlinks ? 1 : 2;
    const shape = `${rank} ${action === "CREATE" ? insertShape(scope, row) : action === "UPDATE" ? updateShape(row) : entity.name}`;
    const identity = action === "CREATE" ? entity.primaryKey?.fields.find(isIdentity) : undefined;
    const inOrder = identity ? lacksKey(row, identity) : ordersUpdates && action === "UPDATE";
    const table = inOrder ? `${rank} ${baseOf(entity).name}` : undefined;
    const previous = table ? runs.get(table) : undefined;
    let group = byShape.get(shape);
    if (!group || (previous && previous !== group)) {
      group = { rank, rows: [], previous };
      groups.push(group);
      byShape.set(shape, group);
    }
    if (table) runs.set(table, group);
    group.rows.push(row);
    last = { row, group };
  }
  return groups.length > 1 ? groups.sort((one, other) => one.rank - other.rank) : groups;
}

class Scheduler {
  readonly #steps: WriteStep[] = [];
  readonly #postponed = new Map<LinkChange, Change>();
  readonly #edges: Edge[] = [];
  readonly #checksPerRow: boolean;
  #groups: ShapeGroup[];
  #hasCycle = false;

  constructor(scope: WriteScope, shaped: readonly ShapeRows[], dependencies: readonly RowDependency[]) {
    this.#checksPerRow = scope.writer.traits.checksLinksPerRow;
    const nodes = new Map<Change, Node>();
    const groups = new Map<ShapeRows | undefined, ShapeGroup>();
    for (const one of shaped) {
      const { rank, rows } = one;
      const group: ShapeGroup = {
        rank,
        previous: groups.get(one.previous),
        nodes: [],
        ready: [],
        remaining: rows.length,
        blocked: 0,
      };
      groups.set(one, group);
      for (const row of rows) {
        const node: Node = { row, group, waitsFor: 0, edges: undefined, done: false };
        nodes.set(row, node);
        group.nodes.push(node);
      }
    }
    this.#groups = [...groups.values()];
    for (const { first, then, link } of dependencies) {
      const [from, to] = [nodes.get(first), nodes.get(then)];
      if (!from || !to) continue;
      const isLocal = from.group === to.group && canShareStatement(scope, then, link);
      const edge: Edge = { from, to, link, isLocal, met: false };
      this.#edges.push(edge);
      (from.edges ??= []).push(edge);
      to.waitsFor++;
      if (!isLocal) to.group.blocked++;
    }
    for (const group of this.#groups) group.ready = group.nodes.filter(({ waitsFor }) => waitsFor === 0);
  }

  run(): Schedule {
    while (this.#groups.length > 0) {
      const group = this.#pick();
      if (group) this.#emit(group);
      else this.#resolveCycles();
      this.#groups = this.#groups.filter(({ remaining }) => remaining > 0);
    }
    for (const links of groupBy(
      this.#postponed,
      ([{ relation }, { entity }]) => `${entity.name}.${relation.name}`,
    ).values()) {
      const [{ relation }] = defined(links[0], "a link");
      this.#steps.push({ kind: "link", relation, rows: links.map(([, row]) => row) });
    }
    return { steps: this.#steps, postponed: new Set(this.#postponed.keys()), hasCycle: this.#hasCycle };
  }

  /** Of the lowest rank that has rows ready, a group whose rows are all ready is preferred, which saves statements. */
  #pick(): ShapeGroup | undefined {
    const first = this.#groups.find(({ ready }) => ready.length > 0);
    const isWhole = ({ rank, ready, blocked, previous }: ShapeGroup): boolean =>
      rank === first?.rank && ready.length > 0 && blocked === 0 && !previous?.remaining;
    return first && (this.#groups.find(isWhole) ?? first);
  }

  #emit(group: ShapeGroup): void {
    const nodes = group.ready.sort(inInputOrder);
    const later: Edge[] = [];
    // The list grows while it is walked, by the rows that only wait for earlier ones of this statement.
    for (const node of nodes) {
      for (const edge of node.edges ?? []) {
        if (edge.isLocal) this.#meet(edge);
        else later.push(edge);
      }
    }
    group.ready = [];
    this.#finish(nodes);
    this.#steps.push({ kind: "rows", rows: nodes.map(({ row }) => row) });
    for (const edge of later) this.#meet(edge);
  }

  #finish(nodes: readonly Node[]): void {
    for (const node of nodes) {
      node.done = true;
      node.group.remaining--;
    }
  }

  #meet(edge: Edge): void {
    if (edge.met) return;
    const { to, isLocal } = edge;
    edge.met = true;
    if (!isLocal) to.group.blocked--;
    if (--to.waitsFor === 0 && !to.done) to.group.ready.push(to);
  }

  /** No row is ready. Optional links of new rows can be set afterwards; what is left has to go in one statement. */
  #resolveCycles(): void {
    this.#hasCycle = true;
    const edges = edgesOnCycles(this.#edges.filter(({ met }) => !met));
    const fitsOneStatement = !this.#checksPerRow && edges.every(({ isLocal }) => isLocal);
    const optional = fitsOneStatement ? [] : edges.filter(isOptional);
    // Every cycle has a link that points to a row further on in the input, so those are often enough.
    const forward = optional.filter(({ from, to }) => inInputOrder(from, to) >= 0);
    for (const edge of forward.length > 0 ? forward : optional) {
      this.#postponed.set(defined(edge.link, "a link"), edge.to.row);
      this.#meet(edge);
    }
    if (optional.length > 0) return;

    const stuck = edges.find(({ to, link }) => link?.relation.fields.some((field) => pendingLink(to.row, field)));
    if (stuck) {
      const { entity, at } = stuck.from.row;
      const cause = `New rows link to each other in a circle, but the database has yet to make the key of this ${entity.name}.`;
      throw badInputAt(at, `${cause} Create them first, then link them.`);
    }
    const nodes = [...new Set(edges.map(({ to }) => to))].sort(
      (one, other) => one.group.rank - other.group.rank || inInputOrder(one, other),
    );
    this.#finish(nodes);
    const rows = nodes.map(({ row }) => row);
    const parts = [...groupBy(nodes, ({ group }) => group).values()].map((part) => part.map(({ row }) => row));
    this.#steps.push({ kind: "combined", rows, parts });
    for (const node of nodes) for (const edge of node.edges ?? []) this.#meet(edge);
  }
}

function inInputOrder(one: Node, other: Node): number {
  return one.row.source.index - other.row.source.index;
}

/** A row's triggers and foreign keys see the earlier rows of its own insert. The rows of a delete have no order. */
function canShareStatement({ writer }: WriteScope, row: Change, link: LinkChange | undefined): boolean {
  if (row.action !== "CREATE" || !link) return row.action === "DELETE" && !writer.traits.checksLinksPerRow;
  const isSelf = link.target === row;
  return (
    (isSelf || !writer.traits.hasRowSecurity(row.entity)) &&
    !link.relation.fields.some((field) => pendingLink(row, field))
  );
}

function isOptional({ to, link }: Edge): boolean {
  return to.row.action === "CREATE" && link !== undefined && clearedBy(link.relation).length > 0;
}

/** Drops the edges to rows that merely wait behind a cycle. */
function edgesOnCycles(edges: readonly Edge[]): Edge[] {
  const incoming = groupBy(edges, ({ to }) => to);
  const outgoing = new Map([...groupBy(edges, ({ from }) => from)].map(([node, { length }]) => [node, length]));
  const behind = new Set([...incoming.keys()].filter((node) => !outgoing.has(node)));
  for (const node of behind) {
    for (const { from } of incoming.get(node) ?? []) {
      const left = (outgoing.get(from) ?? 0) - 1;
      outgoing.set(from, left);
      if (left === 0) behind.add(from);
    }
  }
  return edges.filter(({ to }) => !behind.has(to));
}

export interface RowDependency {
  readonly first: Change;
  readonly then: Change;
  /** The link of `then` that needs `first`, if that is the reason. */
  readonly link?: LinkChange;
}

export function rowDependencies(scope: WriteScope, changes: readonly Change[]): RowDependency[] {
  const dependencies: RowDependency[] = [];
  for (const then of changes) {
    for (const link of then.links) {
      const { target: first, relation } = link;
      if (!isChange(first)) continue;
      const isNeeded =
        first.action === "CREATE" || (first !== then && relation.references.some((field) => sets(first, field)));
      if (isNeeded) dependencies.push({ first, then, link });
    }
  }
  const stored = changes.filter(({ state }) => state === "stored");
  const { checksLinksPerRow } = scope.writer.traits;
  if (stored.length === 0 || (changes.length === 1 && !checksLinksPerRow)) return dependencies;
  addFormerTargets(stored, dependencies, checksLinksPerRow);
  addFreedKeys(scope, changes, dependencies);
  return dependencies;
}

function sets({ values }: Change, { name }: Field): boolean {
  return values[name] !== undefined;
}

/** Whether the row stops having the values that it has in these fields. */
function givesUp(row: Change, fields: readonly Field[]): boolean {
  const isRelinked = row.links.some(
    ({ target, relation }) => target?.state === "new" && relation.fields.some((field) => hasField(fields, field)),
  );
  return row.action === "DELETE" || isRelinked || fields.some((field) => sets(row, field));
}

function storedKey({ stored }: Change, fields: readonly Field[]): string | undefined {
  return wholeKey(fields.map(({ name }) => stored?.[name]));
}

function wholeKey(texts: readonly (Text | undefined)[]): string | undefined {
  return texts.every((text) => typeof text === "string") ? joinKey(texts) : undefined;
}

/** Finds the rows that give up a key, by its values. */
class GivenUpKeys {
  readonly #indexes = new Map<readonly Field[], Map<string | undefined, Change>>();

  constructor(private readonly rows: readonly Change[]) {}

  /** Empty if no row gives up such a key. */
  of(entity: Entity, fields: readonly Field[]): ReadonlyMap<string | undefined, Change> {
    return getOrCreate(this.#indexes, fields, () => {
      const rows = this.rows.filter((row) => baseOf(row.entity) === baseOf(entity) && givesUp(row, fields));
      const index = new Map(rows.map((row) => [storedKey(row, fields), row]));
      index.delete(undefined);
      return index;
    });
  }
}

/** A row is deleted, or gets another key, only after the rows that link to it have been changed. */
function addFormerTargets(stored: readonly Change[], dependencies: RowDependency[], checksPerRow: boolean): void {
  const keys = new GivenUpKeys(stored);
  for (const first of stored) {
    for (const { target, references, fields } of infoOf(first.entity).owners) {
      const targets = keys.of(target, references);
      const then = targets.size > 0 && targets.get(storedKey(first, fields));
      if (!then) continue;
      // Where each row is checked by itself, even a row's link to itself is in the way of its delete.
      const waits =
        then.action === "DELETE" ? then !== first || checksPerRow : then !== first && givesUp(first, fields);
      if (waits) dependencies.push({ first, then });
    }
  }
}

/** Deletes and updates go first anyway. One that has to wait keeps its unique keys meanwhile. */
function addFreedKeys(scope: WriteScope, changes: readonly Change[], dependencies: RowDependency[]): void {
  const waiting = new Set(dependencies.flatMap(({ then }) => (then.state === "stored" ? then : [])));
  if (waiting.size === 0) return;
  const keys = new GivenUpKeys([...waiting]);
  for (const then of changes) {
    if (then.action === "DELETE") continue;
    for (const { fields } of allKeys(then.entity)) {
      const holders = keys.of(then.entity, fields);
      const first = holders.size > 0 && holders.get(wholeKey(fields.map((field) => textOf(scope, then, field))));
      if (first && first !== then) dependencies.push({ first, then });
    }
  }
}
