import { defined } from "../common/errors";
import { onlyAdds, wasRead } from "../entities/manager";
import type { Entity } from "../model/model";
import { findRows } from "./find/find";
import { FoundRows } from "./find/found";
import { createGraph, real, type Graph, type Link, type Row } from "./graph";
import { nestedNaming } from "./input/naming";
import { mentionOf, RowReader } from "./input/rows";
import { instanceOf, storedInstance, wholeRows, type Instance } from "./instances";
import { inside } from "./place";
import { checkAbsentRows } from "./prepare/absent";
import { fillDefaults } from "./prepare/defaults";
import { foldExtras } from "./prepare/extras";
import { settleLinks } from "./prepare/links";
import { checkStoredRows, checkVersions } from "./prepare/stored";
import { ask } from "./questions";
import type { WriteScope } from "./scope";

/** A nested input as entity instances that refer to each other, with the rows that it names loaded. Writes nothing. */
export async function buildEntities(scope: WriteScope, entity: Entity, input: unknown): Promise<object> {
  const graph = createGraph(scope, "build");
  const mention = mentionOf(entity, input, inside(undefined, "input"), "create");
  const root = new RowReader(graph).read(mention, nestedNaming(graph, mention));
  await findRows(graph, new FoundRows(graph));
  checkAbsentRows(graph);
  checkStoredRows(graph);
  await ask(
    scope.session,
    wholeRows(
      scope,
      graph.rows.filter((row) => row.stored && row.entity.primaryKey),
    ),
  );
  checkVersions(graph);
  fillDefaults(graph);
  for (const row of graph.rows) {
    foldExtras(scope, row);
    settleLinks(scope, row);
  }
  return connect(graph)(root);
}

/** Makes the instances and their relations, and gives the means to look one up. */
function connect({ scope, rows }: Graph): (row: Row) => Instance {
  const instances = new Map(
    rows.flatMap((row) => (row.more?.through ? [] : [[row, builtInstance(scope, row)] as const])),
  );
  const of = (row: Row): Instance => defined(instances.get(real(row)), "an instance");
  const join = (holder: Row, name: string, member: Row): void => void (of(holder)[name] as Instance[]).push(of(member));
  for (const row of instances.keys()) {
    for (const { relation } of row.more?.collections ?? [])
      of(row)[relation.name] = relation.list ? onlyAdds([]) : null;
  }
  for (const row of rows) {
    const through = row.more?.through;
    const end = (link: Link["relation"]): Row =>
      defined(row.links.find(({ relation }) => relation === link)?.target, "an end");
    if (through) join(end(through.near), through.name, end(through.far));
    for (const { relation, target, kind } of through ? [] : row.links) {
      of(row)[relation.name] = target && of(target);
      if (!target || kind !== "implied") continue;
      const inverse = real(target).more?.collections?.find(
        (one) => one.relation.kind === "inverse" && one.relation.owner === relation,
      );
      if (inverse?.relation.list) join(target, inverse.relation.name, row);
      else if (inverse) of(target)[inverse.relation.name] = of(row);
    }
  }
  return of;
}

/** Saving hashes a password. */
function builtInstance(scope: WriteScope, row: Row): Instance {
  const { entity, values, stored, more } = row;
  const instance = instanceOf(scope, entity, ({ name }) => (values.has(name) ? values.get(name) : stored?.get(name)));
  if (stored) wasRead(instance, () => storedInstance(scope, row));
  return Object.assign(instance, Object.fromEntries(more?.passwords ?? []));
}
