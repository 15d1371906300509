import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import { familyOf } from "../api/members";
import type { CustomRole } from "../api/roles";
import { isJsonObject } from "../common/json";
import type { Entity, Field } from "../model/model";
import { ALWAYS } from "../plan/condition";
import type { PlanContext } from "../plan/context";
import { fieldCondition } from "../plan/fields";
import { ruledKeys } from "../plan/instances";
import { fieldInHand } from "./in-hand";
import { type Instance, instantiate, textsOf } from "./instances";
import { Loaders } from "./loaders";
import type { Operation } from "./operation";
import { type Answer, Planned } from "./planned";

export interface Invocation {
  readonly operation: Operation;
  readonly source: unknown;
  readonly args: Record<string, unknown>;
  readonly context: object;
  readonly info: GraphQLResolveInfo;
}

export type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** Calls the user's resolver for a field that is on no entity. A root field is open to nobody unless it says so. */
export function resolveOwn(role: CustomRole, isRoot: boolean, resolver: Resolver, call: Invocation): unknown {
  const { operation, source, args, context, info } = call;
  if (isRoot || role.allow.length > 0) {
    operation.call.planning().access.custom(`${info.parentType.name}.${info.fieldName}`, role.allow);
  }
  return resolver(source instanceof Planned ? (isRoot ? undefined : source.values) : source, args, context, info);
}

/** Calls the user's resolver for a field of a row, with an instance that has what it needs. */
export function resolveOnRow(role: CustomRole, entity: Entity, resolver: Resolver, invocation: Invocation): unknown {
  const { operation, source, args, context, info } = invocation;
  const { call } = operation;
  if (source instanceof Planned) {
    const known = source.values[info.path.key];
    if (typeof known === "function") return (known as Answer)();
    return known instanceof Error ? known : resolver(source.instance(call.runtime), args, context, info);
  }

  const row = call.runtime.classes.entityOf(source)
    ? (source as Instance)
    : Object.assign(instantiate(call.runtime, entity), source);
  const isOpen = fieldCondition(call.planning(), entity, role, `${entity.name}.${info.fieldName}`) === ALWAYS;
  const lacking = role.needs.filter(({ name, password }) => !(name in row && (password || row[name] !== undefined)));
  const partial = role.needs.filter((field) => absentKeys(call.planning(), row, field).length > 0);
  if (isOpen && partial.length === 0 && lacking.every(({ password }) => password))
    return resolver(row, args, context, info);

  return (async () => {
    const refusal = isOpen ? undefined : await fieldInHand(operation, entity, row, role, args, info);
    if (refusal instanceof Error) throw refusal;
    const key = textsOf(call.runtime.forms, row, entity.primaryKey?.fields);
    const stored =
      key &&
      entity.primaryKey &&
      lacking.length + partial.length > 0 &&
      (await new Loaders(call, true).byTexts(entity, entity.primaryKey, key));
    if (stored) {
      for (const { name } of lacking) row[name] = stored[name];
      for (const field of partial) restoreKeys(row, stored, field, absentKeys(call.planning(), row, field));
    }
    return resolver(row, args, context, info);
  })();
}

/** The keys that `ctx.load` may have left out of a JSON value. A resolver gets all that it needs, whoever the viewer is. */
function absentKeys(context: PlanContext, row: Instance, field: Field): string[] {
  if (!context.access.restricted || familyOf(field) !== "json") return [];
  return ruledKeys(context, field)
    .map(({ name }) => name)
    .filter((name) => {
      const json = row[field.name];
      return isJsonObject(json) && !Object.hasOwn(json, name);
    });
}

function restoreKeys(row: Instance, stored: Instance, { name }: Field, keys: readonly string[]): void {
  const [held, whole] = [row[name], stored[name]];
  if (!isJsonObject(held) || !isJsonObject(whole)) return;
  row[name] = { ...held, ...Object.fromEntries(Object.entries(whole).filter(([key]) => keys.includes(key))) };
}
