import DataLoader from "dataloader";
import { concreteEntities } from "../api/members";
import { defined, EspalierError } from "../common/errors";
import type { Entity } from "../model/model";
import { ALWAYS, type Condition } from "../plan/condition";
import { givenKey } from "../plan/lookup";
import type { Keyed, ReadPlan } from "../plan/outputs";
import { historyStatement } from "../sql/history";
import type { KeyTexts } from "../sql/keys";
import type { Call } from "./call";
import type { Invocation } from "./custom";
import { type AuditRecord, auditRecord, historyEntries } from "./history-entries";
import { type Instance, textsOf } from "./instances";
import { byPrimaryKey, Loaders } from "./loaders";
import { Planned } from "./planned";
import { readKeyed } from "./read";

/** `history` of a row, or `productHistory` at the root. */
export async function resolveHistory({ entity, root }: { entity: Entity; root: boolean }, invocation: Invocation) {
  const { source, args } = invocation;
  const { call } = invocation.operation;
  const { runtime } = call;
  const planning = call.planning();
  const readable = planning.access.rows(entity, "READ");
  const allowed = planning.access.rows(entity, "HISTORY");
  const seesAllRows = allowed === ALWAYS;

  const row = await (root ? new Loaders(call, false).load(entity, args) : storedRow(call, entity, source));
  if (!row && !(seesAllRows && (!root || givenKey(entity, args) === entity.primaryKey))) return [];
  if (row && allowed !== readable) await assertAllowed(call, entity, row, allowed);
  const records = await recordsOf(call, entity, row ?? (root ? args : (source as Instance)));
  const concrete = row ? (runtime.classes.entityOf(row) ?? entity) : deletedVariant(call, entity, records);
  if (!concrete) return [];
  // A key can be used again, and the row that had it before may have been hidden, or a variant with other rules.
  const seesEarlierRows = seesAllRows && !(entity.inheritance && planning.access.restricted);
  const since = seesEarlierRows ? 0 : records.findLastIndex(({ action }) => action === "CREATE");
  return historyEntries(planning, concrete, records.slice(Math.max(0, since)));
}

/** The row, if it exists and the viewer may read it. */
async function storedRow(call: Call, entity: Entity, given: unknown): Promise<Instance | null> {
  if (given instanceof Planned) return given.instance(call.runtime);
  const key = defined(entity.primaryKey, "a primary key");
  const texts = textsOf(call.runtime.forms, given as Instance, key.fields);
  return texts ? new Loaders(call, false).byTexts(entity, key, texts) : null;
}

/** Tests the rules for `HISTORY` on a row that the viewer may read. */
async function assertAllowed(call: Call, entity: Entity, row: Instance, allowed: Condition): Promise<void> {
  const loader = call.cached(`history rules ${entity.name}`, () => {
    const keyed: Keyed = { ...byPrimaryKey(call, entity), rows: { entity, link: { kind: "table" }, where: allowed } };
    const plan: ReadPlan = { keyed, output: { kind: "constant", value: "allowed" }, stages: [], counted: false };
    const batch = (keys: readonly KeyTexts[]) => readKeyed(call, plan, call.bindings(), keys);
    // Every row of a list may fail, and an error with its stack is costly.
    const refusal = new EspalierError("FORBIDDEN", `No access rule lets you read the history of this ${entity.name}.`);
    return { results: new DataLoader(batch, { cache: false }), refusal };
  });
  const key = textsOf(call.runtime.forms, row, entity.primaryKey?.fields);
  if (!key || (await loader.results.load(key)) === "null") throw loader.refusal;
}

async function recordsOf(call: Call, entity: Entity, row: Instance): Promise<AuditRecord[]> {
  const { forms } = call.runtime;
  const { fields } = defined(entity.primaryKey, "a primary key");
  if (fields.some(({ name }) => row[name] === undefined)) return [];
  const batch = async (keys: readonly KeyTexts[]) => {
    const rows = await call.session.query(historyStatement(forms, entity, keys, call.limits));
    call.spend("rows", rows.length);
    const lists = keys.map((): AuditRecord[] => []);
    for (const [number, ...cells] of rows) lists[Number(number) - 1]?.push(auditRecord(cells));
    return lists;
  };
  const loader = call.cached(`history ${entity.name}`, () => new DataLoader(batch, { cache: false }));
  try {
    return await loader.load(fields.map((field) => forms.of(field).toText(row[field.name])));
  } catch (error) {
    // No row ever had a key that its column cannot hold.
    if (error instanceof EspalierError && error.code === "BAD_USER_INPUT") return [];
    throw error;
  }
}

/** The type that a deleted row had, unless that is another variant than the one asked for. */
function deletedVariant({ runtime }: Call, entity: Entity, records: readonly AuditRecord[]): Entity | undefined {
  const discriminator = entity.inheritance?.discriminator;
  if (discriminator?.source.kind !== "column") return entity;
  const form = runtime.forms.of(discriminator);
  const text = records.at(-1)?.before?.[discriminator.source.name];
  return concreteEntities(entity).find(
    ({ inheritance }) => inheritance?.kind === "variant" && form.toText(form.parse(inheritance.value)) === text,
  );
}
