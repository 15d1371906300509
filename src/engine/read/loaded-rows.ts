// Resolves fields of loaded rows: those that the user's code returned, for which no plan has read anything yet.
// DataLoader batches each field's rows into one keyed read.

import DataLoader from "dataloader";
import { type GraphQLResolveInfo, isNonNullType } from "graphql";
import { familyOf } from "../../core/api/members";
import type { FieldRole } from "../../core/api/roles";
import { defined, EspalierError } from "../../core/common/errors";
import { isJsonObject } from "../../core/common/json";
import type { Entity, Field } from "../../core/model/model";
import { ALWAYS } from "../plan/condition";
import { neverIfForbidden, readableField, unrestrictedField } from "../plan/expressions";
import { fieldCondition, planField } from "../plan/fields";
import { keysWithRules } from "../plan/instances";
import type { KeyedRead, Output } from "../plan/outputs";
import type { Planner } from "../plan/planner";
import { signInError } from "../request/identity";
import type { Operation } from "../request/operation";
import type { RequestState } from "../request/request-state";
import { hasSnapshot } from "../write/snapshot";
import type { Instance } from "../write/instances";
import { instantiate, textsOf } from "./instances";
import { byPrimaryKey, grantedFields, joinFields, Loaders } from "./loaders";
import { readKeyed, readText } from "./read";
import type { KeyTexts } from "./reader";
import { parseForExecution, type PrefetchedObject } from "./response";

const RESPONSE_KEY = "value";

/** Resolves a generated field of a loaded row. */
export function resolveOnLoadedRow(
  operation: Operation,
  entity: Entity,
  row: Instance,
  role: FieldRole,
  args: Readonly<Record<string, unknown>>,
  info: GraphQLResolveInfo,
): unknown {
  const { request } = operation;
  const { forms } = request.runtime;
  const subject = `${entity.name}.${info.fieldName}`;
  const isAllowed = fieldCondition(request.planning(), entity, role, subject) === ALWAYS;
  const isUnrestricted =
    isAllowed && (role.kind !== "value" || readableField(request.planning(), role.field).keys.length === 0);
  const property = row[info.fieldName];

  /** Uses the row's property, which is all that there is for a row that is not stored. */
  const fromProperty = () => {
    if (!isUnrestricted) throw new EspalierError("FORBIDDEN", `The rules of ${subject} need a stored row.`);
    if (property !== undefined)
      return role.kind === "value" && property !== null ? forms.of(role.field).toResult(property) : property;
    if (role.kind === "list" || !isNonNullType(info.returnType)) return role.kind === "list" ? [] : null;
    throw new EspalierError("NOT_FOUND", `A resolver returned a row that is not stored, and lacks ${subject}.`);
  };
  if (isUnrestricted && role.kind === "value" && property !== undefined) return fromProperty();

  const relation =
    "origin" in role && role.origin.kind === "relation" && !args.subtree ? role.origin.relation : undefined;
  const read = () => {
    const link = relation && isAllowed ? textsOf(forms, row, joinFields(relation)) : undefined;
    if (relation && link) return loadField(operation, entity, info, link, joinFields(relation));
    const key = textsOf(forms, row, entity.primaryKey?.fields);
    return key ? loadField(operation, entity, info, key, undefined, fromProperty) : fromProperty();
  };
  if (!relation || !property) return read();
  // A row from `ctx.build` has relations, but is not stored yet.
  const [candidate, ofEntity] = relation.kind === "owner" ? [property as Instance, relation.target] : [row, entity];
  return isStored(request, ofEntity, candidate).then((stored) => (stored ? read() : fromProperty()));
}

async function isStored(request: RequestState, entity: Entity, row: Instance): Promise<boolean> {
  const key = textsOf(request.runtime.forms, row, entity.primaryKey?.fields);
  if (!key || !entity.primaryKey) return false;
  return hasSnapshot(row) || (await new Loaders(request, true).byTexts(entity, entity.primaryKey, key)) !== null;
}

/** `key` is the row's primary key, or else the values of `linkedBy`. `ifMissing` gives the result if no row has it. */
async function loadField(
  operation: Operation,
  entity: Entity,
  info: GraphQLResolveInfo,
  key: KeyTexts,
  linkedBy?: readonly Field[],
  ifMissing?: () => unknown,
): Promise<unknown> {
  const { request, batches, bindings } = operation;
  const use = `${entity.name} ${linkedBy ? "link" : "key"}`;
  const ofField = batches.get(info.fieldNodes) ?? new Map<string, unknown>();
  batches.set(info.fieldNodes, ofField);
  if (!ofField.has(use)) {
    const keyed: KeyedRead = linkedBy
      ? { fields: linkedBy.map((field) => unrestrictedField(request.runtime.forms, field)) }
      : byPrimaryKey(request, entity);
    const { plan } = operation.plan(info.fieldNodes, use, (planner) => ({
      keyed,
      output: planSingleField(planner, entity, info),
    }));
    const batch = async (keys: readonly KeyTexts[]) =>
      (await readKeyed(request, plan, bindings, keys)).map((text) => parseForExecution(request, plan.output, text));
    // There is no cache, because the limits count a row each time that the response holds it.
    ofField.set(use, new DataLoader(batch, { cache: false }));
  }
  const found = await (ofField.get(use) as DataLoader<KeyTexts, PrefetchedObject | null>).load(key);
  return found ? found.values[RESPONSE_KEY] : ifMissing?.();
}

/** Resolves a generated field of a nested `Query`, such as a mutation result's `query` field. */
export async function resolveNestedQueryField(operation: Operation, info: GraphQLResolveInfo): Promise<unknown> {
  const { plan } = operation.plan(info.fieldNodes, "root", (planner) => ({
    output: planSingleField(planner, undefined, info),
  }));
  const text = await readText(operation.request, plan, operation.bindings);
  return (parseForExecution(operation.request, plan.output, text) as PrefetchedObject).values[RESPONSE_KEY];
}

function planSingleField(planner: Planner, parent: Entity | undefined, info: GraphQLResolveInfo): Output {
  const definition = defined(info.parentType.getFields()[info.fieldName], info.fieldName);
  const output = planField(planner, parent, { definition, nodes: info.fieldNodes }) ?? {
    kind: "constant",
    value: null,
  };
  return { kind: "object", entries: [{ key: RESPONSE_KEY, output }] };
}

/** Whether the row lacks the field, or a key of it that a rule may have withheld. */
export function isMissing(request: RequestState, row: Instance, field: Field): boolean {
  return isAbsent(row, field) || absentKeys(request, row, field).length > 0;
}

/**
 * Adds the stored values of `fields` to a row. A resolver gets all the fields that it declares in `needs`, whoever the
 * viewer is and whatever the user's code left out of the row.
 */
export async function withStoredFields(
  request: RequestState,
  entity: Entity,
  row: Instance,
  fields: readonly Field[],
): Promise<Instance> {
  const { primaryKey } = entity;
  const key = fields.length > 0 && textsOf(request.runtime.forms, row, primaryKey?.fields);
  if (key) assertGranted(request, fields);
  const stored = key && primaryKey && (await new Loaders(request, true).byTexts(entity, primaryKey, key));
  if (!stored) return row;

  const values = fields.map((field) => {
    const whole = stored[field.name];
    if (isAbsent(row, field)) return [field.name, whole] as const;
    const keys = absentKeys(request, row, field);
    const withheld = Object.entries(isJsonObject(whole) ? whole : {}).filter(([name]) => keys.includes(name));
    return [field.name, { ...(row[field.name] as object), ...Object.fromEntries(withheld) }] as const;
  });
  const filled = Object.fromEntries(values);
  if (!fields.some((field) => hasReadRule(request, field))) return Object.assign(row, filled);
  // `ctx.load` gives this same instance to later callers, who must not find the withheld values in it.
  const properties = { ...Object.getOwnPropertyDescriptors(row), ...Object.getOwnPropertyDescriptors(filled) };
  return Object.defineProperties(instantiate(request.runtime, entity), properties);
}

/** What a resolver needs is read by the connection's role, which must not get around the request's column grants. */
function assertGranted(request: RequestState, fields: readonly Field[]): void {
  if (fields.every(grantedFields(request))) return;
  if (!request.caller.viewer) throw signInError();
  throw new EspalierError("FORBIDDEN", "The database does not let your role read a column that this field needs.");
}

function isAbsent(row: Instance, { name, password }: Field): boolean {
  return !(name in row && (password || row[name] !== undefined));
}

function absentKeys(request: RequestState, row: Instance, field: Field): string[] {
  const names = request.restricted && familyOf(field) === "json" ? keysWithRules(request.planning(), field) : [];
  const json = names.length > 0 ? row[field.name] : undefined;
  return isJsonObject(json) ? names.map(({ name }) => name).filter((name) => !Object.hasOwn(json, name)) : [];
}

function hasReadRule(request: RequestState, field: Field): boolean {
  const context = request.planning();
  return (
    neverIfForbidden(() => context.access.member(field, "READ")) !== ALWAYS || keysWithRules(context, field).length > 0
  );
}
