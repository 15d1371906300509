import { type FieldNode, getNamedType, type GraphQLObjectType, type GraphQLResolveInfo } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import type { MutationRole } from "../api/write/role";
import { defined } from "../common/errors";
import type { Entity } from "../model/model";
import { tableRows } from "../plan/row-sets";
import { refuseOmittedVariables } from "../write/bulk-guard";
import { runMutation } from "../write/run";
import type { RowKey } from "../write/scope";
import { executable } from "./endings";
import { byPrimaryKey } from "./loaders";
import type { Operation } from "./operation";
import { Planned } from "./planned";
import { readKeyed } from "./read";
import { unreadableResult, writeScope } from "./write-scope";

/** Runs a generated mutation, and reads what it selects of the rows. */
export function resolveMutation(
  operation: Operation,
  role: MutationRole,
  args: Record<string, unknown>,
  context: object,
  info: GraphQLResolveInfo,
): Promise<unknown> {
  const { entity, many, action } = role;
  if (many && (action === "update" || action === "delete")) {
    refuseOmittedVariables(defined(info.fieldNodes[0], "a field"), info.variableValues);
  }
  return runMutation(writeScope(operation.call, context, "client"), role, args, async (keys) => {
    if (many) return batchResult(operation, entity, keys, info);
    const [row] = await readRows(operation, entity, keys, info.fieldNodes);
    if (!row) throw unreadableResult(entity.name);
    return row;
  });
}

async function batchResult(
  operation: Operation,
  entity: Entity,
  keys: readonly RowKey[],
  info: GraphQLResolveInfo,
): Promise<Planned> {
  const type = getNamedType(info.returnType) as GraphQLObjectType;
  const values = Object.create(null) as Record<string, unknown>;
  for (const [key, nodes] of collectSubfields(
    info.schema,
    info.fragments,
    info.variableValues,
    type,
    info.fieldNodes,
  )) {
    const name = nodes[0]?.name.value;
    if (name === "count") values[key] = keys.length;
    if (name === "nodes") values[key] = (await readRows(operation, entity, keys, nodes)).filter((row) => row !== null);
  }
  return new Planned(values);
}

/** Null for a row that the viewer may not read. */
async function readRows(
  operation: Operation,
  entity: Entity,
  keys: readonly RowKey[],
  nodes: readonly FieldNode[],
): Promise<unknown[]> {
  const { call, bindings } = operation;
  const { plan } = operation.plan(nodes, `written ${entity.name}`, (planner) => ({
    keyed: { ...byPrimaryKey(call, entity), rows: tableRows(planner, entity) },
    output: planner.row(entity, nodes),
  }));
  return (await readKeyed(call, plan, bindings, keys)).map((text) => executable(call, plan.output, text));
}
