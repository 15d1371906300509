import { defined } from "../common/errors";
import { onlyAdds, wasRead } from "../entities/manager";
import type { Entity } from "../model/model";
import { findRows } from "./find/find";
import { FoundRows } from "./find/found";
import { createGraph, real, type Row } from "./graph";
import { nestedNaming } from "./input/naming";
import { mentionOf, RowReader } from "./input/rows";
import { instanceOf, storedInstance, wholeRows, type Instance } from "./instances";
import { inside } from "./place";
import { checkAbsentRows } from "./prepare/absent";
import { fillDefaults } from "./prepare/defaults";
import { foldExtras, keepGuardedExtras } from "./prepare/extras";
import { settleLinks } from "./prepare/links";
import { checkStoredRows, checkVersions } from "./prepare/stored";
import { ask } from "./questions";
import type { WriteScope } from "./scope";
import { linkOf } from "./shape";

/** A nested input as entity instances that refer to each other, with the rows that it names loaded. Writes nothing. */
export async function buildEntities(scope: WriteScope, entity: Entity, input: unknown): Promise<object> {
  const graph = createGraph(scope, "build");
  const mention = mentionOf(entity, input, inside(undefined, "input"), "create");
  const root = new RowReader(graph).read(mention, nestedNaming(graph, mention));
  await findRows(graph, new FoundRows(graph));
  checkAbsentRows(graph);
  checkStoredRows(graph);
  const stored = graph.rows.filter((row) => row.stored && row.entity.primaryKey);
  await ask(scope.session, wholeRows(scope, stored));
  checkVersions(graph);
  fillDefaults(graph);
  for (const row of graph.rows) {
    keepGuardedExtras(scope, row);
    foldExtras(scope, row);
    settleLinks(scope, row);
  }
  const ends = graph.rows.filter((row) => !row.more?.through);
  const instances = new Map(ends.map((row) => [row, builtInstance(scope, row)]));
  const of = (row: Row | null | undefined): Instance => defined(row && instances.get(real(row)), "an instance");
  for (const row of graph.rows) connect(row, of);
  return of(root);
}

/** Sets the relations that the row's links stand for, at both ends where the input nests them. */
function connect(row: Row, of: (row: Row | null | undefined) => Instance): void {
  const isPair = row.more?.through !== undefined;
  for (const { relation, target, kind } of row.links) {
    if (!isPair) of(row)[relation.name] = target && of(target);
    if (!target || kind !== "implied") continue;
    const collection = real(target).more?.collections?.find(
      (one) => linkOf(one.relation) === relation && (one.relation.kind === "junction") === isPair,
    );
    const inverse = defined(collection, "the collection").relation;
    const member = of(isPair ? row.links.find((link) => link.relation !== relation)?.target : row);
    if (inverse.list) (of(target)[inverse.name] as Instance[]).push(member);
    else of(target)[inverse.name] = member;
  }
}

/** Saving hashes a password. */
function builtInstance(scope: WriteScope, row: Row): Instance {
  const { entity, values, stored, more } = row;
  const instance = instanceOf(scope, entity, ({ name }) => (values.has(name) ? values.get(name) : stored?.get(name)));
  for (const { relation } of more?.collections ?? []) instance[relation.name] = relation.list ? onlyAdds([]) : null;
  if (stored) wasRead(instance, () => storedInstance(scope, row));
  return Object.assign(instance, Object.fromEntries(more?.passwords ?? []));
}
