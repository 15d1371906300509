// The database makes identity keys as it inserts the rows. They are fetched beforehand only where that is too late.

import { isIdentity } from "../../../core/api/writable";
import { EspalierError } from "../../../core/common/errors";
import { groupBy } from "../../../core/common/util";
import type { Entity, Field } from "../../../core/model/model";
import { insertShape } from "../apply/shapes";
import type { Change } from "../changes/change-set";
import { supplies } from "../rows";
import type { WriteScope } from "../scope";
import { infoOf } from "../entity-info";
import { atOrdinal, type Command, type Insert } from "../writer";
import { baseOf } from "../../../core/model/inheritance";

/** Up to this many rows of differing shapes go in input order, with a statement for each run of one shape. */
const MAX_ROWS_IN_RUNS = 100;

/** `forHooks` fetches all the keys beforehand, since `beforeWrite` sees each new row with its key. */
export function keyCommands(scope: WriteScope, changes: readonly Change[], forHooks: boolean): Command[] {
  const created = groupBy(
    changes.filter(({ action }) => action === "CREATE"),
    (row) => baseOf(row.entity),
  );
  const commands: Command[] = [];
  for (const [entity, rows] of created) {
    const field = entity.primaryKey?.fields.find(isIdentity);
    if (!field) continue;
    if (scope.mode === "import") commands.push(...skipGivenKeys(scope, field, rows));
    const keyless = rows.filter((row) => lacksKey(row, field));
    if (keyless.length === 0) continue;
    // Keys must follow input order, but many rows of mixed shapes are not inserted in that order.
    const isMixed =
      keyless.length > MAX_ROWS_IN_RUNS && new Set(keyless.map((row) => insertShape(scope, row))).size > 1;
    if (!forHooks && !isMixed && !linksBackTo(entity, created)) continue;
    commands.push({
      plan: { kind: "nextKeys", field, count: keyless.length, sample: sampleOf(atOrdinal(keyless, 1)) },
      onResult: (result) =>
        result.rows.forEach(([key], index) => {
          const row = keyless[index];
          if (row) row.values[field.name] = key;
        }),
    });
  }
  return commands;
}

function sampleOf({ entity, values }: Change): Insert {
  const columns = infoOf(entity).columns.flatMap((field) => {
    const text = values[field.name];
    return text === undefined ? [] : { field, cells: [text] };
  });
  return { kind: "insert", entity, size: 1, columns, returning: [], passesKeys: false };
}

export function lacksKey({ values, links }: Change, field: Field): boolean {
  return values[field.name] === undefined && !links.some((link) => supplies(link, field));
}

/** Whether the links between new rows lead from this table back to it. */
function linksBackTo(start: Entity, created: ReadonlyMap<Entity, readonly Change[]>): boolean {
  const reached = new Set<Entity>();
  const follow = (table: Entity): void => {
    for (const { links } of created.get(table) ?? []) {
      for (const { target } of links) if (target?.state === "new") reached.add(baseOf(target.entity));
    }
  };
  follow(start);
  for (const table of reached) if (table !== start) follow(table);
  return reached.has(start);
}

function skipGivenKeys({ givenKeys }: WriteScope, field: Field, rows: readonly Change[]): Command[] {
  const given = rows.flatMap(({ values }) => values[field.name] ?? []).map(BigInt);
  const highest = given.reduce((most, key) => (key > most ? key : most), givenKeys?.get(field) ?? 0n);
  // A dry run moves the sequence only once a row draws from it, which could otherwise get a key that was given.
  if (givenKeys && given.length === rows.length) {
    givenKeys.set(field, highest);
    return [];
  }
  const onRefusal = (cause: Error) =>
    new EspalierError(
      "FORBIDDEN",
      `The rows give ${field.entity.name}.${field.name}, so its sequence must be moved past ${highest}, or new rows would ` +
        `get keys that are taken. The database refused that: ${cause.message}. Nothing was written. Import as a role ` +
        `that has USAGE and UPDATE on the sequence, or give --ignore ${field.name} to generate new keys.`,
      { cause },
    );
  return highest > 0 ? [{ plan: { kind: "skipKeys", field, past: highest }, onRefusal }] : [];
}
