// `save` and `remove` translate objects into rows for the write path, and give the objects what was stored.

import type { QueryRunner, SaveOptions } from "typeorm";
import { storedFields } from "../../../core/api/members";
import { badInput } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/group-by";
import { isChange } from "../../../engine/write/changes/change-set";
import { fieldOf, infoOf } from "../../../engine/write/entity-info";
import { instanceOfTexts, readWholeRows } from "../../../engine/write/instances";
import { addRow, type InputRow } from "../../../engine/write/parse/input";
import type { WriteRow } from "../../../engine/write/rows";
import type { WriteScope } from "../../../engine/write/scope";
import type { Texts } from "../../../engine/write/texts";
import { needsWriting } from "../../../engine/write/values/values";
import { type ResultReader, write } from "../../../engine/write/write";
import type { Entity } from "../../../core/model/model";
import { Mapping, type Row } from "../mapping";
import { rememberSaved } from "../../../engine/write/snapshot";
import { changedFields, editedNodes } from "./edits";
import { collectGraph, type Graph, type Node } from "./graph";
import { inputOf } from "./input";
import { keyTexts, readStored } from "./stored";

export type Roots = readonly (readonly [Entity, Row])[];

type Event = `${"Before" | "After"}${"Insert" | "Update" | "Remove"}`;

/**
 * Writes all that the roots reach, and of that only what was edited. TypeORM's own `save` cannot serve: it compares
 * values by identity, writes stale ones back, deletes children that it was not shown, and takes quadratic time.
 */
export async function saveGraph(
  scope: WriteScope,
  roots: Roots,
  runner: QueryRunner,
  options: SaveOptions,
): Promise<void> {
  const mapping = Mapping.of(runner.dataSource);
  const notify = notifier(scope, runner, options);
  let graph: Graph = { nodes: [], collections: [] };
  await write(scope, {
    async parse() {
      graph = collectGraph(roots, mapping);
      const { nodes, collections } = graph;
      await readStored(scope, mapping, nodes);
      markSkipped(runner, nodes);
      await notify("BeforeInsert", () => nodes.filter(({ stored }) => !stored));
      await notify("BeforeUpdate", () => {
        const holders = new Set(
          collections.flatMap(({ node, added, leaving }) =>
            added.some(({ stored }) => !stored) || leaving?.length ? node : [],
          ),
        );
        return [...new Set([...editedNodes(nodes, scope.forms), ...holders])].filter((node) =>
          willChange(scope, node, holders),
        );
      });
      return inputOf(scope, runner, graph);
    },
    result: (rows) => refresher(scope, runner, graph.nodes, rows, notify),
  });
}

/** A hand-written column can have `insert: false` or `update: false`. */
function markSkipped(runner: QueryRunner, nodes: readonly Node[]): void {
  for (const [entity, group] of groupBy(nodes, (node) => node.entity)) {
    const { columns } = metadataOf(runner, entity);
    const plain = columns.filter(({ propertyName }) => fieldOf(entity, propertyName)?.source.kind === "column");
    const [onInsert, onUpdate] = (["isInsert", "isUpdate"] as const).map(
      (option) => new Set(plain.flatMap((column) => (column[option] ? [] : column.propertyName))),
    );
    for (const node of group) node.skipped = node.stored ? onUpdate : onInsert;
  }
}

/** As far as can be told before its row is locked. A change to a collection shows only in a version or a timestamp. */
function willChange({ forms }: WriteScope, node: Node, holders: ReadonlySet<Node>): boolean {
  if (!node.stored) return false;
  return (
    node.links.length > 0 || changedFields(node, forms).length > 0 || (infoOf(node.entity).stamped && holders.has(node))
  );
}

function refresher(
  scope: WriteScope,
  runner: QueryRunner,
  nodes: readonly Node[],
  rows: readonly WriteRow[],
  notify: ReturnType<typeof notifier>,
): ResultReader<void> {
  const isWritten = (row: WriteRow | undefined): boolean => !!row && isChange(row) && needsWriting(row);
  const read = new Map<WriteRow | undefined, Texts>();
  return {
    needsKeys: true,
    commands(cellOf) {
      // A computed field may depend on other rows, as an order's total does on its lines.
      const isComputed = ({ entity }: WriteRow): boolean =>
        entity.fields.some(({ source }) => source.kind === "computed");
      const anyChange = rows.some(isChange);
      const stale = new Set(
        rows.filter((row) => row.entity.primaryKey && (isWritten(row) || (anyChange && isComputed(row)))),
      );
      return readWholeRows([...stale], (row, texts) => read.set(row, texts), cellOf);
    },
    async finish() {
      nodes.forEach((node, index) => refresh(scope, runner, node, read.get(rows[index]), isWritten(rows[index])));
      await notify("AfterInsert", () => nodes.filter((node, index) => !node.stored && isWritten(rows[index])));
      await notify("AfterUpdate", () => nodes.filter((node, index) => node.stored && isWritten(rows[index])));
    },
  };
}

/** Gives an object the values of its row: generated, computed, trimmed, rounded and hashed ones. */
function refresh(
  scope: WriteScope,
  runner: QueryRunner,
  node: Node,
  texts: Texts | undefined,
  isWritten: boolean,
): void {
  const { entity, row, stored } = node;
  const overwritten = stored && isWritten ? changedFields(node, scope.forms) : [];
  const replaced = new Map(overwritten.map((field) => [field, stored?.values[field.name]]));
  if (texts) {
    const now = instanceOfTexts(scope, entity, texts);
    const metadata = metadataOf(runner, entity);
    for (const { name, source } of storedFields(entity)) {
      const isHeld = row[name] !== undefined;
      if (
        isWritten ? isHeld || metadata.findColumnWithPropertyName(name)?.isSelect : isHeld && source.kind === "computed"
      )
        row[name] = now[name];
    }
  }
  rememberSaved({ ...node, replaced }, scope.forms);
}

/** Deletes rows by their keys. What becomes of the rows that refer to them is the relation's `onDelete`. */
export async function removeRows(
  scope: WriteScope,
  roots: Roots,
  runner: QueryRunner,
  options: SaveOptions,
): Promise<void> {
  const notify = notifier(scope, runner, options);
  const objects = roots.map(([entity, row]) => ({ entity, row }));
  await write(scope, {
    async parse() {
      const rows: InputRow[] = [];
      for (const { entity, row } of objects) {
        const fields = entity.primaryKey?.fields;
        if (!fields) throw badInput(`${entity.name} has no primary key, so its rows cannot be written.`);
        const texts = keyTexts(scope, fields, ({ name }) => row[name]);
        if (!texts) throw badInput(`A ${entity.name} without its key cannot be removed.`);
        addRow(rows, entity, undefined, { intent: "find", key: { fields, texts, matched: false } }).action = "DELETE";
      }
      await notify("BeforeRemove", () => objects);
      return { rows, roots: [] };
    },
    result: () => ({
      needsKeys: false,
      finish() {
        for (const { entity, row } of objects)
          for (const { name } of entity.primaryKey?.fields ?? []) row[name] = undefined;
        return notify("AfterRemove", () => objects);
      },
    }),
  });
}

function metadataOf({ dataSource }: QueryRunner, entity: Entity) {
  return dataSource.getMetadata(Mapping.of(dataSource).classes.classOf(entity));
}

/** Calls the methods that a hand-written class marks with `@BeforeInsert` and the other listener decorators. */
function notifier({ tracker }: WriteScope, runner: QueryRunner, { listeners = true }: SaveOptions) {
  const anyListens = listeners && runner.dataSource.entityMetadatas.some((metadata) => metadata.listeners.length > 0);
  return async (event: Event, objects: () => readonly Pick<Node, "entity" | "row">[]): Promise<void> => {
    if (!anyListens) return;
    await tracker.runHooks("code", async () => {
      for (const { entity, row } of objects())
        await runner.broadcaster.broadcast(event, metadataOf(runner, entity), row);
    });
  };
}
