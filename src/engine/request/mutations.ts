import { type FieldNode, getNamedType, type GraphQLObjectType } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import type { MutationRole } from "../../core/api/write/role";
import { defined } from "../../core/common/errors";
import type { Entity } from "../../core/model/model";
import type { Bindings } from "../plan/inputs";
import type { Selected } from "../plan/planner";
import { tableRows } from "../plan/row-sets";
import { refuseOmittedVariables } from "../write/parse/bulk-filter";
import { primaryFields } from "../write/entity-info";
import { runMutation } from "../write/mutation";
import type { WriteRow } from "../write/rows";
import type { ResultReader } from "../write/write";
import { NEXT } from "../read/marks";
import { executable, spliced } from "../read/endings";
import { byPrimaryKey } from "../read/loaders";
import type { Operation } from "./operation";
import type { CachedPlan } from "./plan-cache";
import { Planned } from "../read/planned";
import { finishRead } from "../read/read";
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
  context: () => object,
): Promise<Written> {
  const { entity, many, action } = role;
  if (many && (action === "update" || action === "delete")) {
    refuseOmittedVariables(defined(field.nodes[0], "a field"), operation.variables);
  }
  const scope = writeScope(operation.request, context, "client");
  return runMutation(scope, role, args, (roots) =>
    many ? batchReader(operation, entity, roots, field) : rowReader(operation, entity, roots, field.nodes),
  );
}

function rowReader(
  operation: Operation,
  entity: Entity,
  roots: readonly WriteRow[],
  nodes: readonly FieldNode[],
): ResultReader<Written> {
  const rows = rowsReader(operation, entity, roots, nodes);
  return {
    ...rows,
    async finish() {
      const [row] = await rows.finish();
      if (!row) throw unreadableResult(entity.name);
      return row;
    },
  };
}

function batchReader(
  operation: Operation,
  entity: Entity,
  roots: readonly WriteRow[],
  { definition, nodes }: Selected,
): ResultReader<Written> {
  const type = getNamedType(definition.type) as GraphQLObjectType;
  const { request, fragments, variables } = operation;
  const fields = [...collectSubfields(request.runtime.schema, fragments, variables, type, nodes)].map(
    ([key, parts]) => {
      const name = parts[0]?.name.value;
      return { key, name, rows: name === "nodes" ? rowsReader(operation, entity, roots, parts) : undefined };
    },
  );
  return {
    needsKeys: fields.some(({ rows }) => rows),
    commands: (cellOf) => fields.flatMap(({ rows }) => rows?.commands?.(cellOf) ?? []),
    async finish() {
      const entries = new Map<string, Written>();
      for (const { key, name, rows } of fields) {
        if (rows) entries.set(key, listOf(await rows.finish()));
        else if (name === "count") entries.set(key, constant(roots.length));
        else entries.set(key, name === "__typename" ? constant(type.name) : UNREAD);
      }
      return objectOf(entries);
    },
  };
}

/** Reads those of the rows that the viewer may read. */
function rowsReader(
  operation: Operation,
  entity: Entity,
  roots: readonly WriteRow[],
  nodes: readonly FieldNode[],
): ResultReader<Written[]> {
  const { request } = operation;
  let read: { planned: CachedPlan; bindings: Bindings; text: string } | undefined;
  return {
    needsKeys: true,
    commands(cellOf) {
      const afterWrite = roots.length === 1 ? "one" : "many";
      const planned = operation.plan(nodes, `written ${afterWrite} ${entity.name}`, (planner) => ({
        keyed: { ...byPrimaryKey(request, entity), rows: tableRows(planner, entity), afterWrite },
        output: planner.row(entity, nodes),
      }));
      if (roots.length === 0) return [];
      const { bindings } = operation;
      const keys = roots.map((root) => primaryFields(root.entity).map((field) => cellOf(root, field)));
      const plan = {
        kind: "read",
        plan: planned.plan,
        limits: request.limits,
        bindings,
        keys,
      } as const;
      return [
        {
          plan,
          onResult: ({ rows }) => (read = { planned, bindings, text: defined(rows[0]?.[0], "the JSON of a read") }),
        },
      ];
    },
    async finish() {
      if (!read) return [];
      const { plan, executes, resolved } = read.planned;
      const texts = (await finishRead(request, plan, read.text, read.bindings)).split(NEXT);
      return texts
        .filter((text) => text !== "null")
        .map((text) => ({
          spliced: () => (executes || resolved.length > 0 ? undefined : spliced(text)),
          executable: () => executable(request, plan.output, text),
        }));
    },
  };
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
