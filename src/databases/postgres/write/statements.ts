// Turns the plans of a write into statements. Each shape of plan is compiled once, and a request only binds its values.

import { LRUCache } from "lru-cache";
import { bind, compile, type LateParameter, type Parameter, sql, type Sql, statement, type Statement } from "../sql";
import type { ColumnValues, Lock, Modification, Plan } from "../../../engine/write/writer";
import type { Claims } from "../../../engine/plan/claims";
import { KEYS } from "../../../engine/plan/inputs";
import { hasPassedKeys } from "../read/passed-keys";
import { statementOf } from "../read/read";
import { Batch } from "./batch";
import { combinedSql, compareSql, modificationSql, type SqlContext } from "./modify";
import { findSql, failingKeysSql, lockViewSql, sequenceSql } from "./select";
import { orderLockSql, treeSql } from "./trees";

/** The savepoint is the one that `Session.recover` returns to. */
const FIXED = {
  savepoint: statement(sql`SAVEPOINT espalier`),
  release: statement(sql`RELEASE espalier`),
  ping: statement(sql`SELECT 1`),
};

const ids = new WeakMap<object, number>();
let lastId = 0;

/** A number for a part of the model or for a condition, to make cache keys of. */
function idOf(part: object): number {
  let id = ids.get(part);
  if (id === undefined) ids.set(part, (id = ++lastId));
  return id;
}

function listId(parts: readonly object[]): string {
  let id = "";
  for (const part of parts) id += `${idOf(part)},`;
  return id;
}

function columnsId(columns: readonly ColumnValues[]): string {
  let id = "";
  for (const { field, cells, ignoreCase } of columns)
    id += `${idOf(field)}${ignoreCase ? "i" : ""}${hasPassedKeys(cells) ? "*" : ","}`;
  return id;
}

/** What a plan's statement is made from. Plans with the same `shape` differ only in the cells of their `columns`. */
interface Template {
  readonly shape: string;
  readonly columns: readonly ColumnValues[];
  readonly size: number;
  readonly build: (batch: Batch) => Sql;
}

export class Statements {
  readonly #compiled = new LRUCache<string, Statement<Parameter | LateParameter>>({
    max: 2_000,
    maxSize: 2_000_000,
    sizeCalculation: ({ text }, shape) => text.length + shape.length,
  });

  constructor(readonly context: SqlContext) {}

  /** The statements of a plan, of which the last gives its result. */
  of(plan: Plan, claims: Claims): Statement[] {
    const statements = this.#of(plan, claims);
    if ((plan.kind !== "find" && plan.kind !== "compare") || !plan.lock) return statements;
    const { entity } = plan.kind === "find" ? plan : plan.update;
    return this.context.catalog.needsViewLock(entity) ? [statement(lockViewSql(entity)), ...statements] : statements;
  }

  #of(plan: Plan, claims: Claims): Statement[] {
    const { forms, catalog } = this.context;
    switch (plan.kind) {
      case "savepoint":
      case "release":
      case "ping":
        return [FIXED[plan.kind]];
      case "read":
        return [bind(statementOf(plan.plan, plan.limits), plan.bindings.with(KEYS, plan.keys))];
      case "lockOrder":
        return orderLockSql(plan).map(statement);
      case "nextKeys":
      case "skipKeys":
        return [statement(sequenceSql(plan))];
      case "combined": {
        const columns = plan.parts.flatMap(columnsOf);
        return [bind(compile(combinedSql(this.context, columns, plan.parts)), [claims, columns])];
      }
      case "find": {
        const { entity, keys, fields, visible, linkedTo } = plan;
        const options = `${String(plan.asWritten)} ${String(plan.includeHidden)} ${linkedTo ? listId([linkedTo.relation, linkedTo.visible]) : ""}`;
        const find = (lock: Lock | undefined): Statement =>
          this.#bind(claims, {
            shape: `find ${idOf(entity)} ${listId(fields)} ${listId(visible)} ${plan.among ? idOf(plan.among) : ""} ${lock ?? ""} ${options}`,
            columns: keys,
            size: sizeOf(plan),
            build: (batch) => findSql(forms, batch, plan, lock),
          });
        if (!plan.lock || !catalog.canLock(entity)) return [find(undefined)];
        // A lock leaves out the rows that no UPDATE policy covers, which may still be read, linked to or deleted.
        return catalog.hasRowSecurity(entity) ? [find(plan.lock), find(undefined)] : [find(plan.lock)];
      }
      default:
        return [this.#bind(claims, this.#template(plan))];
    }
  }

  #template(
    plan: Exclude<
      Plan,
      { kind: "savepoint" | "release" | "ping" | "read" | "lockOrder" | "nextKeys" | "skipKeys" | "combined" | "find" }
    >,
  ): Template {
    const { context } = this;
    const size = sizeOf(plan);
    const tree = (shape: string, columns: readonly ColumnValues[]): Template => ({
      shape: `${plan.kind} ${shape} ${columns.map(({ cells }) => cells[0] === null).join()}`,
      columns,
      size,
      build: (batch) => treeSql(context.forms, batch, plan as Parameters<typeof treeSql>[2]),
    });
    switch (plan.kind) {
      case "test":
        return {
          shape: `test ${idOf(plan.entity)} ${listId(plan.conditions)} ${String(plan.asWritten)}`,
          columns: plan.keys,
          size,
          build: (batch) => failingKeysSql(context.forms, batch, plan),
        };
      case "compare":
        return {
          shape: `compare ${String(plan.lock)} ${shapeOf(plan.update)}`,
          columns: columnsOf(plan.update),
          size,
          build: (batch) => compareSql(context, batch, plan),
        };
      case "ancestors":
        return tree(String(idOf(plan.parent)), plan.keys);
      case "lastPositions":
        return tree(listId([plan.entity, plan.position]), plan.groups);
      case "siblings": {
        const { start, descending, limit } = plan.range ?? {};
        const shape = `${listId([plan.entity, plan.position, plan.where, plan.visible])} ${String(descending)} ${String(limit)}`;
        return tree(shape, start ? [...plan.group, start] : plan.group);
      }
      default:
        return {
          shape: shapeOf(plan),
          columns: columnsOf(plan),
          size,
          build: (batch) => modificationSql(context, batch, plan),
        };
    }
  }

  #bind(claims: Claims, { shape, columns, size, build }: Template): Statement {
    const key = `${shape} ${columnsId(columns)} ${size === 1 ? "one" : "many"}`;
    let compiled = this.#compiled.get(key);
    if (!compiled) this.#compiled.set(key, (compiled = compile(build(new Batch(columns, size === 1)))));
    return bind(compiled, [claims, columns, size]);
  }
}

function shapeOf(plan: Modification): string {
  const shape = `${plan.kind} ${idOf(plan.entity)}`;
  if (plan.kind === "insert") return `${shape} ${listId(plan.returning)} ${String(plan.passesKeys)}`;
  return plan.kind === "update" ? `${shape} ${String(plan.forced)} ${String(plan.stamps)}` : shape;
}

function columnsOf(plan: Modification): readonly ColumnValues[] {
  if (plan.kind === "update") return [...plan.keys, ...plan.columns];
  return plan.kind === "insert" ? plan.columns : plan.keys;
}

/** How many rows of parameters the plan has. */
export function sizeOf(plan: Plan): number {
  switch (plan.kind) {
    case "insert":
      return plan.size;
    case "read":
      return plan.keys.length;
    case "compare":
      return sizeOf(plan.update);
    case "combined":
      return plan.parts.reduce((sum, part) => sum + sizeOf(part), 0);
    case "lastPositions":
      return plan.groups[0]?.cells.length ?? 1;
    default:
      return "keys" in plan ? (plan.keys[0]?.cells.length ?? 1) : 1;
  }
}
