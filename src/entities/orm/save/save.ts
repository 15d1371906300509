import type { QueryRunner, SaveOptions } from "typeorm";
import { storedFields } from "../../../api/members";
import { badInput } from "../../../common/errors";
import { groupBy } from "../../../common/group-by";
import type { Entity } from "../../../model/model";
import { type Row } from "../mapping";
import { rememberSaved } from "../snapshot";
import { releaseChildren, writeJunctions } from "./collections";
import { findStored } from "./existing";
import { collectGraph, type Node } from "./graph";
import { changesOf, insertRows, updateRow } from "./rows";
import { keyFields, Store } from "./store";

export type Roots = readonly (readonly [Entity, Row])[];

type Event = `${"Before" | "After"}${"Insert" | "Update" | "Remove"}`;

/**
 * Writes all that the roots reach, and of that only what was edited. TypeORM's own `save` cannot serve: it compares
 * values by identity, writes stale ones back, deletes children that it was not shown, and takes quadratic time.
 */
export async function saveGraph(roots: Roots, runner: QueryRunner, options: SaveOptions): Promise<void> {
  const store = new Store(runner.manager);
  const { forms } = store.mapping;
  const notify = notifier(runner, store, options);
  const graph = collectGraph(roots, store.mapping);
  await findStored(graph.nodes, store);
  await releaseChildren(graph, store);

  await notify(
    "BeforeInsert",
    graph.nodes.filter(({ stored }) => !stored),
  );
  await insertRows(graph.nodes, store);
  await writeJunctions(graph, store);
  const isStamped = ({ entity }: Node): boolean =>
    entity.fields.some(({ role }) => role === "version" || role === "updatedAt");
  const changed = graph.nodes.filter(
    (node) => changesOf(node, forms).size > 0 || (node.touched && !node.created && isStamped(node)),
  );
  const updated = changed.filter(({ created }) => !created);
  await notify("BeforeUpdate", updated);
  for (const node of changed) await updateRow(node, changesOf(node, forms), store);

  for (const node of graph.nodes) {
    if (node.replaced) refresh(node, store);
    rememberSaved(node, forms);
  }
  if (graph.nodes.some(({ replaced, touched }) => replaced ?? touched)) await recompute(graph.nodes, store);
  await notify(
    "AfterInsert",
    graph.nodes.filter(({ created }) => created),
  );
  await notify("AfterUpdate", updated);
}

/** Deletes rows by their keys. What becomes of the rows that refer to them is the relation's `onDelete`. */
export async function removeRows(roots: Roots, runner: QueryRunner, options: SaveOptions): Promise<void> {
  const store = new Store(runner.manager);
  const notify = notifier(runner, store, options);
  const rows = roots.map(([entity, row]) => ({ entity, row }));
  const keyless = rows.find(({ entity, row }) => store.identity(keyFields(entity), row) === undefined);
  if (keyless) throw badInput(`A ${keyless.entity.name} without its key cannot be removed.`);
  await notify("BeforeRemove", rows);
  for (const [entity, group] of groupBy(rows, (each) => each.entity)) {
    await store.delete(
      entity,
      keyFields(entity),
      group.map(({ row }) => row),
    );
  }
  for (const { entity, row } of rows) for (const { name } of keyFields(entity)) row[name] = undefined;
  await notify("AfterRemove", rows);
}

/** Gives an object the values of its row: generated, computed, trimmed, rounded and hashed ones. */
function refresh({ entity, row, stored }: Node, store: Store): void {
  const metadata = store.metadataOf(entity);
  for (const { name } of storedFields(entity)) {
    if (row[name] !== undefined || metadata.findColumnWithPropertyName(name)?.isSelect) row[name] = stored?.[name];
  }
}

/** A computed field may depend on rows that were written after its own, as an order's total does on its lines. */
async function recompute(nodes: readonly Node[], store: Store): Promise<void> {
  for (const [entity, group] of groupBy(nodes, (node) => node.entity)) {
    const computed = storedFields(entity).filter(({ source }) => source.kind === "computed");
    const key = entity.primaryKey?.fields;
    if (computed.length === 0 || !key) continue;
    const rows = await store.find(
      entity,
      key,
      group.map(({ stored }) => stored ?? {}),
    );
    const byKey = new Map(rows.map((row) => [store.identity(key, row), row]));
    for (const { row, stored = {} } of group) {
      for (const { name } of computed)
        if (row[name] !== undefined) row[name] = byKey.get(store.identity(key, stored))?.[name];
    }
  }
}

/** Calls the methods that a hand-written class marks with `@BeforeInsert` and its kin. */
function notifier(runner: QueryRunner, store: Store, { listeners = true }: SaveOptions) {
  return async (event: Event, nodes: readonly Pick<Node, "entity" | "row">[]): Promise<void> => {
    for (const { entity, row } of listeners ? nodes : []) {
      const metadata = store.metadataOf(entity);
      if (metadata.listeners.length > 0) await runner.broadcaster.broadcast(event, metadata, row);
    }
  };
}
