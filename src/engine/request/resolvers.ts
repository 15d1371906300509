import {
  defaultFieldResolver,
  getNamedType,
  getNullableType,
  type GraphQLField,
  type GraphQLObjectType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  isAbstractType,
  isIntrospectionType,
  isLeafType,
  isListType,
  isObjectType,
} from "graphql";
import { resolverFor } from "../../core/api/custom-roles";
import { concreteEntities } from "../../core/api/members";
import { type FieldRole, roleOf } from "../../core/api/roles";
import { defined } from "../../core/common/errors";
import { type Problem, ProblemsError } from "../../core/common/problems";
import type { Entity } from "../../core/model/model";
import { type Invocation, resolveOnRow, resolveOwn, type Resolver } from "./custom";
import { resolveHistory } from "../read/history";
import { fieldInHand, rootFieldInHand } from "../read/in-hand";
import type { Instance } from "../read/instances";
import { describeModel } from "./model-info";
import { runGenerated } from "./mutations";
import type { Operation } from "./operation";
import { type Answer, Planned } from "../read/planned";
import { type Replay, Replayed } from "./replay";
import type { Runtime } from "./runtime";

/** Where a `ctx` keeps its operation. */
export const OPERATION = Symbol("operation");

type Resolve = (invocation: Invocation) => unknown;

/** Gives every field its resolver. `replay` answers an execution that the engine did not start. */
export function attachResolvers(runtime: Runtime, replay: Replay): void {
  const entities = new Map(runtime.model.entities.map((entity) => [entity.name, entity]));
  const problems: Problem[] = [];
  for (const type of Object.values(runtime.schema.getTypeMap())) {
    if (isAbstractType(type)) {
      const own = runtime.extensions
        .find(({ typeResolvers }) => typeResolvers.has(type.name))
        ?.typeResolvers.get(type.name);
      type.resolveType = (value, ...rest) =>
        typeNameOf(runtime, value, entities.get(type.name)) ?? (own ? own(value, ...rest) : byTypename(value));
    }
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    type.isTypeOf = admitObject;
    for (const field of Object.values<GraphQLField<unknown, unknown>>(type.getFields())) {
      const role = roleOf(field);
      const isRead = role !== undefined && !["custom", "history", "model", "mutation"].includes(role.kind);
      const resolve = resolverOf(runtime, type, field.name, role, entities.get(type.name), problems);
      field.resolve = (source, args: Record<string, unknown>, context, info) => {
        if (isRead && source instanceof Planned) return plannedValue(source, context, info);
        const operation = operationOf(context);
        if (!operation || source instanceof Replayed) return replay(source, context, info);
        return resolve({ operation, source, args, context: context as object, info });
      };
    }
  }
  if (problems.length > 0) throw new ProblemsError(problems);
}

/** `isTypeOf` is the one function that graphql-js calls for each object, and so the place to stop it. */
function admitObject(_: unknown, context: unknown): true {
  operationOf(context)?.request.response.admitObject();
  return true;
}

/** graphql-js would go on to ask `isTypeOf`. */
function byTypename(value: unknown): string | undefined {
  return (value as { __typename?: string }).__typename;
}

function plannedValue({ values }: Planned, context: unknown, info: GraphQLResolveInfo): unknown {
  const value = values[info.path.key];
  const operation = value instanceof Error && operationOf(context);
  return operation ? operation.request.response.admitError(value, info) : value;
}

function resolverOf(
  runtime: Runtime,
  type: GraphQLObjectType,
  name: string,
  role: FieldRole | undefined,
  entity: Entity | undefined,
  problems: Problem[],
): Resolve {
  if (!role || role.kind === "part")
    return ({ source, args, context, info }) => defaultFieldResolver(source, args, context, info);
  switch (role.kind) {
    case "mutation":
      return async ({ operation, source, args, context, info }) => {
        const known = source instanceof Planned && (source.values[info.path.key] as Answer | undefined);
        if (known) return known();
        const field = { definition: defined(type.getFields()[name], name), nodes: info.fieldNodes };
        return (await runGenerated(operation, role, field, args, () => context)).executable();
      };
    case "model":
      return ({ operation }) => describeModel(runtime.model, operation.request.planning().access);
    case "history":
      return (invocation) => resolveHistory(role, invocation);
    case "custom": {
      const isRoot = type === runtime.schema.getQueryType() || type === runtime.schema.getMutationType();
      const given = resolverFor(runtime.extensions, type, name);
      if (!given && (isRoot || role.member)) {
        const hint = `Export one from a file in resolvers/: export const resolvers = { ${type.name}: { ${name}: ... } }.`;
        problems.push({ location: role.member?.location, message: `${type.name}.${name} has no resolver.`, hint });
      }
      const resolver = countingRows(given ?? defaultFieldResolver, type.getFields()[name]?.type);
      return (invocation) => {
        const { request } = invocation.operation;
        if (given && request.mode === "write") request.tracker.ranUserCode = true;
        return entity
          ? resolveOnRow(role, entity, resolver, invocation)
          : resolveOwn(role, isRoot, resolver, invocation);
      };
    }
    default:
      return ({ operation, source, args, info }) =>
        entity
          ? fieldInHand(operation, entity, source as Instance, role, args, info)
          : rootFieldInHand(operation, info);
  }
}

/** The rows of a list that the user's code returns count against the limit like any others. */
function countingRows(resolver: Resolver, type: GraphQLOutputType | undefined): Resolver {
  if (!isListType(getNullableType(type)) || isLeafType(getNamedType(type))) return resolver;
  return async (source, args, context, info) => {
    const rows = await resolver(source, args, context, info);
    if (Array.isArray(rows)) operationOf(context)?.request.spend("rows", rows.length);
    return rows;
  };
}

function operationOf(context: unknown): Operation | undefined {
  return (context as { [OPERATION]?: Operation } | undefined)?.[OPERATION];
}

function typeNameOf({ classes, forms }: Runtime, value: unknown, declared: Entity | undefined): string | undefined {
  if (value instanceof Planned) return value.shape?.entity.name;
  if (value instanceof Replayed) return value.typeName;
  const entity = classes.entityOf(value) ?? declared;
  if (entity?.inheritance?.kind !== "base") return entity?.name;
  const { discriminator } = entity.inheritance;
  const kind = (value as Instance)[discriminator.name];
  return concreteEntities(entity).find(
    ({ inheritance }) => inheritance?.kind === "variant" && forms.of(discriminator).parse(inheritance.value) === kind,
  )?.name;
}
