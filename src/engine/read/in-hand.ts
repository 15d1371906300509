import DataLoader from "dataloader";
import { type GraphQLResolveInfo, isNonNullType } from "graphql";
import type { FieldRole } from "../../core/api/roles";
import { defined, EspalierError } from "../../core/common/errors";
import { hasSnapshot } from "../write/snapshot";
import type { Entity, Field } from "../../core/model/model";
import { ALWAYS } from "../plan/condition";
import { plainField, readableField } from "../plan/expressions";
import { fieldCondition, planField } from "../plan/fields";
import type { Keyed, Output } from "../plan/outputs";
import type { Planner } from "../plan/planner";
import type { RequestState } from "../request/request-state";
import { executable } from "./endings";
import { type Instance, textsOf } from "./instances";
import { byPrimaryKey, linkFields, Loaders } from "./loaders";
import type { Operation } from "../request/operation";
import type { Planned } from "./planned";
import { readKeyed, readText } from "./read";
import type { KeyTexts } from "./reader";

// The generated fields of rows that JavaScript returned. DataLoader gathers those of a level, for one keyed plan.

const VALUE = "value";

/** A generated field of an entity that came from the user's code. */
export function fieldInHand(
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
  const isOpen = fieldCondition(request.planning(), entity, role, subject) === ALWAYS;
  const isWhole = isOpen && (role.kind !== "value" || readableField(request.planning(), role.field).keys.length === 0);
  const held = row[info.fieldName];

  /** All that there is of a row which the database lacks. */
  const asHeld = () => {
    if (!isWhole) throw new EspalierError("FORBIDDEN", `The rules of ${subject} need a stored row.`);
    if (held !== undefined) return role.kind === "value" && held !== null ? forms.of(role.field).toResult(held) : held;
    if (role.kind === "list" || !isNonNullType(info.returnType)) return role.kind === "list" ? [] : null;
    throw new EspalierError("NOT_FOUND", `A resolver returned a row that is not stored, and lacks ${subject}.`);
  };
  if (isWhole && role.kind === "value" && held !== undefined) return asHeld();

  const relation =
    "origin" in role && role.origin.kind === "relation" && !args.subtree ? role.origin.relation : undefined;
  const read = () => {
    const link = relation && isOpen ? textsOf(forms, row, linkFields(relation)) : undefined;
    if (relation && link) return batched(operation, entity, info, link, linkFields(relation));
    const key = textsOf(forms, row, entity.primaryKey?.fields);
    return key ? batched(operation, entity, info, key, undefined, asHeld) : asHeld();
  };
  if (!relation || !held) return read();
  // What `ctx.build` makes is in no table yet.
  const [decisive, ofEntity] = relation.kind === "owner" ? [held as Instance, relation.target] : [row, entity];
  return isStored(request, ofEntity, decisive).then((stored) => (stored ? read() : asHeld()));
}

async function isStored(request: RequestState, entity: Entity, row: Instance): Promise<boolean> {
  const key = textsOf(request.runtime.forms, row, entity.primaryKey?.fields);
  if (!key || !entity.primaryKey) return false;
  return hasSnapshot(row) || (await new Loaders(request, true).byTexts(entity, entity.primaryKey, key)) !== null;
}

/** `given` are the fields that `key` holds, where the row is not to be looked up by its primary key. */
async function batched(
  operation: Operation,
  entity: Entity,
  info: GraphQLResolveInfo,
  key: KeyTexts,
  given?: readonly Field[],
  whenGone?: () => unknown,
): Promise<unknown> {
  const { request, batches, bindings } = operation;
  const use = `${entity.name} ${given ? "link" : "key"}`;
  const ofField = batches.get(info.fieldNodes) ?? new Map<string, unknown>();
  batches.set(info.fieldNodes, ofField);
  if (!ofField.has(use)) {
    const keyed: Keyed = given
      ? { fields: given.map((field) => plainField(request.runtime.forms, field)) }
      : byPrimaryKey(request, entity);
    const { plan } = operation.plan(info.fieldNodes, use, (planner) => ({
      keyed,
      output: planAlone(planner, entity, info),
    }));
    const batch = async (keys: readonly KeyTexts[]) =>
      (await readKeyed(request, plan, bindings, keys)).map((text) => executable(request, plan.output, text));
    // Without a cache, since the limits count a row as often as the response holds it.
    ofField.set(use, new DataLoader(batch, { cache: false }));
  }
  const found = await (ofField.get(use) as DataLoader<KeyTexts, Planned | null>).load(key);
  return found ? found.values[VALUE] : whenGone?.();
}

/** A generated field of `Query` below the root, as in a mutation's result that has a `query` field. */
export async function rootFieldInHand(operation: Operation, info: GraphQLResolveInfo): Promise<unknown> {
  const { plan } = operation.plan(info.fieldNodes, "root", (planner) => ({
    output: planAlone(planner, undefined, info),
  }));
  const text = await readText(operation.request, plan, operation.bindings);
  return (executable(operation.request, plan.output, text) as Planned).values[VALUE];
}

function planAlone(planner: Planner, parent: Entity | undefined, info: GraphQLResolveInfo): Output {
  const definition = defined(info.parentType.getFields()[info.fieldName], info.fieldName);
  const output = planField(planner, parent, { definition, nodes: info.fieldNodes }) ?? {
    kind: "constant",
    value: null,
  };
  return { kind: "object", entries: [{ key: VALUE, output }] };
}
