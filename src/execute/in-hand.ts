import DataLoader from "dataloader";
import type { GraphQLResolveInfo } from "graphql";
import type { FieldRole } from "../api/roles";
import { defined, EspalierError } from "../common/errors";
import type { Entity, Field } from "../model/model";
import { ALWAYS } from "../plan/condition";
import { plainField, readableField } from "../plan/expressions";
import { fieldCondition, planField } from "../plan/fields";
import type { Keyed, Output } from "../plan/outputs";
import type { Planner } from "../plan/planner";
import type { KeyTexts } from "../sql/keys";
import { executable } from "./endings";
import { type Instance, textsOf } from "./instances";
import { byPrimaryKey, linkFields } from "./loaders";
import type { Operation } from "./operation";
import type { Planned } from "./planned";
import { readKeyed, readText } from "./read";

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
  const { forms } = operation.call.runtime;
  const planning = operation.call.planning();
  const isOpen = fieldCondition(planning, entity, role, `${entity.name}.${info.fieldName}`) === ALWAYS;
  const held = row[info.fieldName];
  const asHeld = () =>
    role.kind === "value" && held !== undefined && held !== null ? forms.of(role.field).toResult(held) : held;
  const isWhole = isOpen && (role.kind !== "value" || readableField(planning, role.field).keys.length === 0);
  if (isWhole && role.kind === "value" && held !== undefined) return asHeld();

  const relation =
    "origin" in role && role.origin.kind === "relation" && !args.subtree ? role.origin.relation : undefined;
  const link = relation && isOpen ? textsOf(forms, row, linkFields(relation)) : undefined;
  // A row that is not saved yet has only what it holds.
  if (link && !(held && link.includes(null)))
    return batched(operation, entity, info, link, linkFields(defined(relation, "a relation")));

  const unstored = () => {
    if (!isWhole)
      throw new EspalierError("FORBIDDEN", `The rules of ${entity.name}.${info.fieldName} need a stored row.`);
    return asHeld() ?? (role.kind === "list" ? [] : null);
  };
  const key = link ? undefined : textsOf(forms, row, entity.primaryKey?.fields);
  return key ? batched(operation, entity, info, key, undefined, unstored) : unstored();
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
  const { call, batches } = operation;
  const use = `${entity.name} ${given ? "link" : "key"}`;
  const ofField = batches.get(info.fieldNodes) ?? new Map<string, unknown>();
  batches.set(info.fieldNodes, ofField);
  if (!ofField.has(use)) {
    const keyed: Keyed = given
      ? { fields: given.map((field) => plainField(call.runtime.forms, field)) }
      : byPrimaryKey(call, entity);
    const { plan } = operation.plan(info.fieldNodes, use, (planner) => ({
      keyed,
      output: planAlone(planner, entity, info),
    }));
    const batch = async (keys: readonly KeyTexts[]) =>
      (await readKeyed(call, plan, operation.bindings, keys)).map((text) =>
        executable(call.runtime.forms, plan.output, text),
      );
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
  const text = await readText(operation.call, plan, operation.bindings);
  return (executable(operation.call.runtime.forms, plan.output, text) as Planned).values[VALUE];
}

function planAlone(planner: Planner, parent: Entity | undefined, info: GraphQLResolveInfo): Output {
  const definition = defined(info.parentType.getFields()[info.fieldName], info.fieldName);
  const output = planField(planner, parent, { definition, nodes: info.fieldNodes }) ?? {
    kind: "constant",
    value: null,
  };
  return { kind: "object", entries: [{ key: VALUE, output }] };
}
