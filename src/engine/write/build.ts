// `ctx.build` takes an input as far as its ChangeSet, and gives that as instances instead of writing it.

import { defined } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import type { Entity, Field } from "../../core/model/model";
import { checkStoredValues } from "./authorize/authorize";
import { denied, ConditionTests, readableWhere, type Verdict } from "./authorize/condition-tests";
import { buildChangeSet, type Change } from "./changes/change-set";
import { infoOf, linkOf } from "./entity-info";
import { findRows, type FoundRow } from "./find/find";
import { type Instance, instanceOf, instanceOfTexts, readWholeRows } from "./instances";
import { nestedIdentity, nodeOf } from "./parse/identity";
import { InputParser } from "./parse/parser";
import { childPath } from "./paths";
import type { WriteRow } from "./rows";
import { onlyAdds, wasRead } from "./snapshot";
import type { WriteScope } from "./scope";
import { fillDefaults } from "./values/defaults";
import { foldExtras, keepGuardedExtras } from "./values/extras";
import { resolveLinks } from "./values/links";

/** Turns a nested input into entity instances that refer to each other, with the rows that it names loaded. */
export async function buildEntities(scope: WriteScope, entity: Entity, input: unknown): Promise<object> {
  const parser = new InputParser(scope);
  const node = nodeOf(entity, input, childPath(undefined, "input"), "create");
  const root = parser.row(node, nestedIdentity(scope, node));
  const found = await findRows(scope, { rows: parser.rows, roots: [root] });
  const changeSet = buildChangeSet(scope, found);
  const withheld = await loadReadable(scope, found.rows, changeSet.changes);
  checkStoredValues(scope, changeSet);
  fillDefaults(scope, changeSet.changes);
  for (const row of changeSet.changes) {
    keepGuardedExtras(scope, row);
    foldExtras(scope, row);
    resolveLinks(scope, row);
  }

  const ends = found.rows.filter((row) => !row.details?.through);
  const instances = new Map(ends.map((row) => [row, builtInstance(scope, row, withheld)]));
  const of = (row: FoundRow | null | undefined): Instance => defined(row && instances.get(row), "an instance");
  for (const row of found.rows) connect(row, of);
  return of(found.roots[0]);
}

/** For each stored row, the fields that the viewer may not read. */
type Withheld = ReadonlyMap<WriteRow, readonly Field[]>;

/** Reads the stored rows whole, and finds what the rules withhold of them. */
async function loadReadable(
  scope: WriteScope,
  rows: readonly FoundRow[],
  changes: readonly Change[],
): Promise<Withheld> {
  const stored = rows.filter((row) => row.stored && row.entity.primaryKey);
  const tests = new ConditionTests();
  const verdicts = stored.map((row) => {
    const fields = row.entity.fields.filter(({ retired }) => !retired);
    return [
      row,
      fields.map((field): [Field, Verdict] => [field, tests.test(row, readableWhere(scope, field))]),
    ] as const;
  });
  await scope.writer.run([
    ...readWholeRows(stored, (row, texts) => Object.assign(row.stored ?? {}, texts)),
    ...tests.commands(),
  ]);
  const withheld = new Map(
    verdicts.map(([row, fields]) => [row, fields.flatMap(([field, holds]) => (holds() ? [] : field))]),
  );
  const isWithheld = (row: WriteRow, { name }: Field) =>
    withheld.get(row as FoundRow)?.some((field) => field.name === name);
  for (const row of stored) {
    const { entity, at, details } = row;
    const { version } = infoOf(entity);
    // Without its key an instance would be saved as a new row, and checking a version would reveal its value.
    const needed = [
      ...(entity.primaryKey?.fields ?? []),
      ...(version && details?.version !== undefined ? [version] : []),
    ];
    const lacking = needed.find((field) => isWithheld(row, field));
    if (lacking) throw denied(scope, at, `No rule lets you read ${lacking.name} of this ${entity.name}.`);
  }
  for (const { source } of changes) {
    for (const { relation, target, at } of source.links) {
      const copied = target && relation.references.find((field) => isWithheld(target, field));
      if (copied) throw denied(scope, at, `No rule lets you read ${copied.name} of this ${target.entity.name}.`);
    }
  }
  return withheld;
}

/** Sets the relations that the row's links stand for, at both ends where the input nests them. */
function connect(row: FoundRow, of: (row: FoundRow | null | undefined) => Instance): void {
  const isPair = row.details?.through !== undefined;
  for (const { relation, target, kind } of row.links) {
    if (!isPair) of(row)[relation.name] = target && of(target);
    if (!target || kind !== "implied") continue;
    const collection = target.details?.collections?.find(
      (one) => linkOf(one.relation) === relation && (one.relation.kind === "junction") === isPair,
    );
    const inverse = defined(collection, "the collection").relation;
    const member = of(isPair ? row.links.find((link) => link.relation !== relation)?.target : row);
    if (inverse.list) (of(target)[inverse.name] as Instance[]).push(member);
    else of(target)[inverse.name] = member;
  }
}

function builtInstance(scope: WriteScope, row: FoundRow, withheld: Withheld): Instance {
  const { entity, values, stored, details } = row;
  const hidden = withheld.get(row) ?? [];
  const asRead = (): Instance => withhold(instanceOfTexts(scope, entity, stored), hidden);
  const isGiven = ({ name }: Field): boolean =>
    values[name] !== undefined || !!details?.extras?.some((one) => one.name === name);
  const instance = withhold(
    instanceOf(scope, entity, ({ name }) => (values[name] !== undefined ? values[name] : stored?.[name])),
    hidden.filter((field) => !isGiven(field)),
  );
  for (const { relation } of details?.collections ?? []) instance[relation.name] = relation.list ? onlyAdds([]) : null;
  if (stored) wasRead(instance, asRead);
  // Saving hashes a password.
  return Object.assign(instance, Object.fromEntries(details?.passwords ?? []));
}

/** Takes the fields out of the instance, and the keys of `@extra` ones out of their JSON fields. */
function withhold(instance: Instance, fields: readonly Field[]): Instance {
  for (const { name, source } of fields) {
    Reflect.deleteProperty(instance, name);
    const json = source.kind === "extra" && instance[source.in.name];
    if (isJsonObject(json)) Reflect.deleteProperty(json, name);
  }
  return instance;
}
