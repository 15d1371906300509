import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import type { CustomRole } from "../api/roles";
import type { Entity } from "../model/model";
import { ALWAYS } from "../plan/condition";
import { fieldCondition } from "../plan/fields";
import { fieldInHand } from "./in-hand";
import { type Instance, instantiate } from "./instances";
import { isMissing, withStored } from "./needs";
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
  const missing = role.needs.filter((field) => isMissing(call, row, field));
  if (isOpen && missing.every(({ password }) => password)) return resolver(row, args, context, info);

  return (async () => {
    const refusal = isOpen ? undefined : await fieldInHand(operation, entity, row, role, args, info);
    if (refusal instanceof Error) throw refusal;
    return resolver(await withStored(call, entity, row, missing), args, context, info);
  })();
}
