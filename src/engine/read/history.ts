import DataLoader from "dataloader";
import { concreteEntities } from "../../core/api/members";
import { defined, EspalierError } from "../../core/common/errors";
import type { Entity } from "../../core/model/model";
import { ALWAYS, type Condition } from "../plan/condition";
import { givenKey } from "../plan/lookup";
import type { Keyed, ReadPlan } from "../plan/outputs";
import type { RequestState } from "../request/request-state";
import type { Invocation } from "../request/custom";
import { type AuditRecord, auditRecord, historyEntries } from "./history-entries";
import { type Instance, textsOf } from "./instances";
import { byPrimaryKey, Loaders } from "./loaders";
import { Planned } from "./planned";
import { readKeyed } from "./read";
import type { KeyTexts } from "./reader";

/** `history` of a row, or `productHistory` at the root. */
export async function resolveHistory({ entity, root }: { entity: Entity; root: boolean }, invocation: Invocation) {
  const { source, args } = invocation;
  const { request } = invocation.operation;
  const { runtime } = request;
  const planning = request.planning();
  const readable = planning.access.rows(entity, "READ");
  const allowed = planning.access.rows(entity, "HISTORY");
  const seesAllRows = allowed === ALWAYS;

  const row = await (root ? new Loaders(request, false).load(entity, args) : storedRow(request, entity, source));
  if (!row && !(seesAllRows && (!root || givenKey(entity, args) === entity.primaryKey))) return [];
  if (row && allowed !== readable) await assertAllowed(request, entity, row, allowed);
  const records = await recordsOf(request, entity, row ?? (root ? args : (source as Instance)));
  const concrete = row ? (runtime.classes.entityOf(row) ?? entity) : deletedVariant(request, entity, records);
  if (!concrete) return [];
  // A key can be used again, and the row that had it before may have been hidden, or a variant with other rules.
  const seesEarlierRows = seesAllRows && !(entity.inheritance && planning.access.restricted);
  const since = seesEarlierRows ? 0 : records.findLastIndex(({ action }) => action === "CREATE");
  return historyEntries(planning, concrete, records.slice(Math.max(0, since)));
}

/** The row, if it exists and the viewer may read it. */
async function storedRow(request: RequestState, entity: Entity, given: unknown): Promise<Instance | null> {
  if (given instanceof Planned) return given.instance(request.runtime);
  const key = defined(entity.primaryKey, "a primary key");
  const texts = textsOf(request.runtime.forms, given as Instance, key.fields);
  return texts ? new Loaders(request, false).byTexts(entity, key, texts) : null;
}

/** Tests the rules for `HISTORY` on a row that the viewer may read. */
async function assertAllowed(request: RequestState, entity: Entity, row: Instance, allowed: Condition): Promise<void> {
  const loader = request.cached(`history rules ${entity.name}`, () => {
    const keyed: Keyed = {
      ...byPrimaryKey(request, entity),
      rows: { entity, link: { kind: "table" }, where: allowed },
    };
    const plan: ReadPlan = { keyed, output: { kind: "constant", value: "allowed" }, stages: [], counted: false };
    const batch = (keys: readonly KeyTexts[]) => readKeyed(request, plan, request.bindings(), keys);
    // Every row of a list may fail, and an error with its stack is costly.
    const refusal = new EspalierError("FORBIDDEN", `No access rule lets you read the history of this ${entity.name}.`);
    return { results: new DataLoader(batch, { cache: false }), refusal };
  });
  const key = textsOf(request.runtime.forms, row, entity.primaryKey?.fields);
  if (!key || (await loader.results.load(key)) === "null") throw loader.refusal;
}

async function recordsOf(request: RequestState, entity: Entity, row: Instance): Promise<AuditRecord[]> {
  const { forms } = request.runtime;
  const { fields } = defined(entity.primaryKey, "a primary key");
  if (fields.some(({ name }) => row[name] === undefined)) return [];
  const batch = async (keys: readonly KeyTexts[]) => {
    const rows = await request.runtime.store.reader.history(request.session, entity, keys, request.limits);
    request.spend("rows", rows.length);
    const lists = keys.map((): AuditRecord[] => []);
    for (const row of rows) lists[row.keyIndex]?.push(auditRecord(row));
    return lists;
  };
  const loader = request.cached(`history ${entity.name}`, () => new DataLoader(batch, { cache: false }));
  try {
    return await loader.load(fields.map((field) => forms.of(field).toText(row[field.name])));
  } catch (error) {
    // No row ever had a key that its column cannot hold.
    if (error instanceof EspalierError && error.code === "BAD_USER_INPUT") return [];
    throw error;
  }
}

/** The type that a deleted row had, unless that is another variant than the one asked for. */
function deletedVariant(
  { runtime }: RequestState,
  entity: Entity,
  records: readonly AuditRecord[],
): Entity | undefined {
  const discriminator = entity.inheritance?.discriminator;
  if (discriminator?.source.kind !== "column") return entity;
  const form = runtime.forms.of(discriminator);
  const text = records.at(-1)?.before?.[discriminator.source.name];
  return concreteEntities(entity).find(
    ({ inheritance }) => inheritance?.kind === "variant" && form.toText(form.parse(inheritance.value)) === text,
  );
}
