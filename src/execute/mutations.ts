import { type FieldNode, getNamedType, type GraphQLObjectType } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import type { MutationRole } from "../api/write/role";
import { defined } from "../common/errors";
import type { Entity } from "../model/model";
import type { Selected } from "../plan/planner";
import { tableRows } from "../plan/row-sets";
import { refuseOmittedVariables } from "../write/bulk-guard";
import { runMutation } from "../write/run";
import type { RowKey } from "../write/scope";
import { executable, spliced } from "./endings";
import { byPrimaryKey } from "./loaders";
import type { Operation } from "./operation";
import { Planned } from "./planned";
import { readKeyed } from "./read";
import { unreadableResult, writeScope } from "./write-scope";

/** What a mutation has read of its rows, for either ending. */
export interface Written {
  /** Undefined where some part of it needs JavaScript. */
  spliced(): string | undefined;
  executable(): unknown;
}

/** Runs a generated mutation, and reads what it selects of the rows. */
export function runGenerated(
  operation: Operation,
  role: MutationRole,
  field: Selected,
  args: Record<string, unknown>,
  context: object,
): Promise<Written> {
  const { entity, many, action } = role;
  if (many && (action === "update" || action === "delete")) {
    refuseOmittedVariables(defined(field.nodes[0], "a field"), operation.variables);
  }
  return runMutation(writeScope(operation.call, context, "client"), role, args, async (keys) => {
    if (many) return batchResult(operation, entity, keys, field);
    const [row] = await readableRows(operation, entity, keys, field.nodes);
    if (!row) throw unreadableResult(entity.name);
    return row;
  });
}

async function batchResult(
  operation: Operation,
  entity: Entity,
  keys: readonly RowKey[],
  { definition, nodes }: Selected,
): Promise<Written> {
  const type = getNamedType(definition.type) as GraphQLObjectType;
  const { call, fragments, variables } = operation;
  const entries = new Map<string, Written>();
  for (const [key, parts] of collectSubfields(call.runtime.schema, fragments, variables, type, nodes)) {
    const name = parts[0]?.name.value;
    if (name === "nodes") entries.set(key, listOf(await readableRows(operation, entity, keys, parts)));
    else if (name === "count") entries.set(key, constant(keys.length));
    else entries.set(key, name === "__typename" ? constant(type.name) : UNREAD);
  }
  return objectOf(entries);
}

async function readableRows(
  operation: Operation,
  entity: Entity,
  keys: readonly RowKey[],
  nodes: readonly FieldNode[],
): Promise<Written[]> {
  const { call, bindings } = operation;
  const { plan, executes, resolved } = operation.plan(nodes, `written ${entity.name}`, (planner) => ({
    keyed: { ...byPrimaryKey(call, entity), rows: tableRows(planner, entity) },
    output: planner.row(entity, nodes),
  }));
  const texts = (await readKeyed(call, plan, bindings, keys)).filter((text) => text !== "null");
  return texts.map((text) => ({
    spliced: () => (executes || resolved.length > 0 ? undefined : spliced(text)),
    executable: () => executable(call, plan.output, text),
  }));
}

/** A field that the user's schema adds to a batch's result. */
const UNREAD: Written = { spliced: () => undefined, executable: () => undefined };

function constant(value: string | number): Written {
  return { spliced: () => JSON.stringify(value), executable: () => value };
}

function listOf(items: readonly Written[]): Written {
  return {
    spliced() {
      const texts = items.map((item) => item.spliced());
      return texts.includes(undefined) ? undefined : `[${texts.join()}]`;
    },
    executable: () => items.map((item) => item.executable()),
  };
}

function objectOf(entries: ReadonlyMap<string, Written>): Written {
  return {
    spliced() {
      const texts = [...entries].map(([key, value]) => {
        const json = value.spliced();
        return json && `"${key}":${json}`;
      });
      return texts.includes(undefined) ? undefined : `{${texts.join()}}`;
    },
    executable: () => new Planned(Object.fromEntries([...entries].map(([key, value]) => [key, value.executable()]))),
  };
}
