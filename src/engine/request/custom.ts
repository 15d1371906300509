import type { GraphQLFieldResolver, GraphQLResolveInfo } from "graphql";
import type { CustomRole } from "../../core/api/roles";
import type { Entity } from "../../core/model/model";
import { ALWAYS } from "../plan/condition";
import { fieldCondition } from "../plan/fields";
import { fieldInHand } from "../read/in-hand";
import { type Instance, instantiate } from "../read/instances";
import { isMissing, withStored } from "../read/needs";
import type { Operation } from "./operation";
import { type Answer, Planned } from "../read/planned";

export interface Invocation {
  readonly operation: Operation;
  readonly source: unknown;
  readonly args: Record<string, unknown>;
  readonly context: object;
  readonly info: GraphQLResolveInfo;
}

export type Resolver = GraphQLFieldResolver<unknown, unknown>;

/** Calls the user's resolver for a field that is on no entity. A root field is open to nobody unless it says so. */
export function resolveOwn(role: CustomRole, isRoot: boolean, resolver: Resolver, request: Invocation): unknown {
  const { operation, source, args, context, info } = request;
  if (isRoot || role.allow.length > 0) {
    operation.request.planning().access.custom(`${info.parentType.name}.${info.fieldName}`, role.allow);
  }
  return resolver(source instanceof Planned ? (isRoot ? undefined : source.values) : source, args, context, info);
}

/** Calls the user's resolver for a field of a row, with an instance that has what it needs. */
export function resolveOnRow(role: CustomRole, entity: Entity, resolver: Resolver, invocation: Invocation): unknown {
  const { operation, source, args, context, info } = invocation;
  const { request } = operation;
  if (source instanceof Planned) {
    const known = source.values[info.path.key];
    if (typeof known === "function") return (known as Answer)();
    return known instanceof Error ? known : resolver(source.instance(request.runtime), args, context, info);
  }

  const row = request.runtime.classes.entityOf(source)
    ? (source as Instance)
    : Object.assign(instantiate(request.runtime, entity), source);
  const isOpen = fieldCondition(request.planning(), entity, role, `${entity.name}.${info.fieldName}`) === ALWAYS;
  const missing = role.needs.filter((field) => isMissing(request, row, field));
  if (isOpen && missing.every(({ password }) => password)) return resolver(row, args, context, info);

  return (async () => {
    const refusal = isOpen ? undefined : await fieldInHand(operation, entity, row, role, args, info);
    if (refusal instanceof Error) throw refusal;
    return resolver(await withStored(request, entity, row, missing), args, context, info);
  })();
}
