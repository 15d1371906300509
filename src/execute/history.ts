import DataLoader from "dataloader";
import { concreteEntities } from "../api/members";
import { defined, EspalierError } from "../common/errors";
import type { Entity } from "../model/model";
import { ALWAYS } from "../plan/condition";
import { givenKey } from "../plan/lookup";
import { historyStatement } from "../sql/history";
import type { KeyTexts } from "../sql/keys";
import type { Call } from "./call";
import type { Invocation } from "./custom";
import { type AuditRecord, auditRecord, historyEntries } from "./history-entries";
import { type Instance, textsOf } from "./instances";
import { Loaders } from "./loaders";
import { Planned } from "./planned";

/** `history` of a row, or `productHistory` at the root. */
export async function resolveHistory({ entity, root }: { entity: Entity; root: boolean }, invocation: Invocation) {
  const { source, args } = invocation;
  const { call } = invocation.operation;
  const { runtime } = call;
  const planning = call.planning();
  const seesAllRows = planning.access.rows(entity, "READ") === ALWAYS;

  const row = await (root ? new Loaders(call, false).load(entity, args) : storedRow(call, entity, source));
  if (!row && !(seesAllRows && (!root || givenKey(entity, args) === entity.primaryKey))) return [];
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
