// This folder runs the plans of the write path on MySQL, MariaDB and SQLite. Plans run one after another, and the keys
// that an insert passes on are put into the later ones here.

import { defined, type EspalierError } from "../../../core/common/errors";
import type { Entity } from "../../../core/model/model";
import type { FailureOrigin } from "../../../engine/database";
import type { Claims } from "../../../engine/plan/claims";
import { KEYS } from "../../../engine/plan/inputs";
import type { Reader } from "../../../engine/read/reader";
import { cannotRollBack } from "../../../engine/write/apply/no-rollback";
import type {
  Cell,
  ColumnValues,
  Command,
  Modification,
  Plan,
  Result,
  Selection,
  TableTraits,
  Text,
  Violation,
  Writer,
} from "../../../engine/write/writer";
import { withoutTypeormWrapper } from "../../common/failures";
import { violationError } from "../../common/violations";
import { DatabaseError, databaseErrorOf, driverErrorOf, type PortableSession } from "../database";
import type { ReadContext } from "../read/context";
import { sql } from "../sql";
import { clearLinksTo } from "./before-delete";
import { combined } from "./combined";
import { Execution } from "./execution";
import { insert, nextKeys, skipKeys } from "./insert";
import { inspectTables } from "./inspect";
import { nameBrokenLink } from "./links";
import { compare, remove, update } from "./modify";
import { failingKeys, find, findOrReserve, match } from "./select";
import type { WriteContext, WriteSyntax } from "./syntax";
import { InspectedTables } from "./tables";
import { runTreePlan } from "./trees";
import { entityIn, type Refusal, refusalOf, violationOf, withRefusal } from "./violations";

/** The user's own statements get a code for these. In a read, the other refusals mean other things. */
const CONSTRAINTS: readonly Refusal["kind"][] = [
  "unique",
  "required",
  "check",
  "link",
  "missingTarget",
  "inUse",
  "outsideView",
  "deepCascade",
];

export class Writers {
  /** It is replaced by `inspect`, and the cached statements with it. */
  context: WriteContext;

  constructor(
    read: ReadContext,
    private readonly reader: Reader<PortableSession>,
    syntax: WriteSyntax,
  ) {
    this.context = { read, syntax, tables: new InspectedTables(read) };
  }

  writer(session: PortableSession, claims: Claims = {}): Writer {
    return new PortableWriter(new Execution(this.context, session, claims), this.reader);
  }

  /** It must follow `Values.inspect`. */
  async inspect(): Promise<readonly string[]> {
    const { context, warnings } = await inspectTables(this.context.read, this.context.syntax);
    this.context = context;
    return warnings;
  }

  async refreshStatistics(session: PortableSession, entity: Entity): Promise<void> {
    if (!entity.view) await this.context.syntax.analyze(session, entity);
  }

  /** For the writes that do not go through a `Writer`, and so cannot be checked beforehand. */
  assertWritable(entity: Entity): void {
    if (!this.context.tables.isTransactional(entity)) throw cannotRollBack(entity, "This write is made by code.");
  }

  /** Turns a constraint violation into an `EspalierError`, also from inside TypeORM's error. All else gives undefined. */
  refusal(error: unknown): EspalierError | undefined {
    const { context } = this;
    const cause = driverErrorOf(error);
    let refusal = cause && refusalOf(context, cause);
    if (!refusal || !CONSTRAINTS.includes(refusal.kind)) return undefined;
    // Many errors name no table, but TypeORM gives the statement.
    const { query } = error as { query?: unknown };
    const [, verb, name] = WRITTEN_TABLE.exec(typeof query === "string" ? query : "") ?? [];
    if (refusal.kind === "link" && verb?.toUpperCase() === "DELETE") refusal = { kind: "inUse" };
    return violationError(
      violationOf(context, refusal, name === undefined ? undefined : entityIn(context, { name })),
      error,
    );
  }

  originOf(error: unknown): FailureOrigin {
    const cause = databaseErrorOf(withoutTypeormWrapper(error));
    const refusal = cause && refusalOf(this.context, cause);
    return { isDenied: refusal?.kind === "denied", raised: refusal?.kind === "raised" ? refusal.message : undefined };
  }
}

const WRITTEN_TABLE = /^\s*(insert|update|delete)(?:\s+(?:or\s+\w+|ignore|into|from))*\s+[`"]?([^\s`"(]+)/i;

const NO_RESULT: Result = { rows: [], count: 0 };

class PortableWriter implements Writer {
  readonly maxPassedKeys = Infinity;

  constructor(
    private readonly execution: Execution,
    private readonly reader: Reader<PortableSession>,
  ) {}

  get traits(): TableTraits {
    return this.execution.context.tables;
  }

  async run(commands: readonly Command[]): Promise<void> {
    /** The last of these has position 1. */
    const passed: Text[] = [];
    for (const { plan, onResult, onRefusal } of commands) {
      let result = NO_RESULT;
      try {
        if (plan) result = await this.#run(passed.length > 0 ? withPassedKeys(plan, passed) : plan);
      } catch (error) {
        throw onRefusal && error instanceof DatabaseError ? onRefusal(error) : error;
      }
      onResult?.(result);
      if (plan?.kind === "insert" && plan.passesKeys) for (const row of result.rows) passed.push(...row.toReversed());
    }
  }

  async #run(plan: Plan): Promise<Result> {
    const { execution } = this;
    const returning = (rows: Result["rows"]): Result => ({ rows, count: rows.length });
    switch (plan.kind) {
      case "insert":
      case "update":
      case "delete":
        return this.#modify(plan);
      case "combined":
        execution.state.holdsLocks = true;
        return combined(execution, plan.parts, (part) => this.#modify(part));
      case "find":
        return returning(await (plan.lock && plan.asWritten ? findOrReserve : find)(execution, plan));
      case "test":
        return returning(await failingKeys(execution, plan));
      case "compare":
        return returning(await compare(execution, plan));
      case "read":
        return returning([
          [await this.reader.read(execution.session, plan.plan, plan.bindings.with(KEYS, plan.keys), plan.limits)],
        ]);
      case "nextKeys":
        return returning((await nextKeys(execution, plan)).map((key) => [key]));
      case "skipKeys":
        skipKeys(execution, plan.field, plan.past);
        return NO_RESULT;
      case "savepoint":
      case "release":
        await execution[plan.kind]();
        return NO_RESULT;
      case "ping":
        await execution.query(sql`SELECT 1`);
        return NO_RESULT;
      default:
        return returning(await runTreePlan(execution, plan));
    }
  }

  async #modify(plan: Modification): Promise<Result> {
    const { execution } = this;
    execution.state.holdsLocks = true;
    if (plan.kind === "delete") await clearLinksTo(execution, plan);
    try {
      if (plan.kind === "insert") return await insert(execution, plan);
      return { rows: [], count: await (plan.kind === "update" ? update(execution, plan) : remove(execution, plan)) };
    } catch (error) {
      if (error instanceof DatabaseError && refusalOf(execution.context, error)?.kind === "link") {
        if (plan.kind === "delete") withRefusal(error, { kind: "inUse" });
        await nameBrokenLink(execution, plan, error);
      }
      throw error;
    }
  }

  match(selection: Selection, limit: number): Promise<Result["rows"]> {
    return match(this.execution, selection, limit);
  }

  mayCancelUpdates(): Promise<boolean> {
    return Promise.resolve(this.execution.context.syntax.cancelsRows);
  }

  rollBackToSavepoint(): Promise<void> {
    return this.execution.rollBackToSavepoint();
  }

  explain(error: Error, entity: Entity): Violation | undefined {
    const { context } = this.execution;
    const refusal = error instanceof DatabaseError ? refusalOf(context, error) : undefined;
    return refusal && violationOf(context, refusal, entity);
  }
}

function withPassedKeys<P extends Plan>(plan: P, passed: readonly Text[]): P {
  const text = (cell: Cell): Cell => (typeof cell === "number" ? defined(passed.at(-cell), "a passed key") : cell);
  const resolve = (columns: readonly ColumnValues[]) =>
    columns.map((column) => ({ ...column, cells: column.cells.map(text) }));
  const given: Plan = plan;
  if (given.kind === "read") return { ...plan, keys: given.keys.map((key) => key.map(text)) };
  if (given.kind === "compare") return { ...plan, update: withPassedKeys(given.update, passed) };
  if (given.kind === "combined") return { ...plan, parts: given.parts.map((part) => withPassedKeys(part, passed)) };
  return {
    ...plan,
    ...("keys" in given && { keys: resolve(given.keys) }),
    ...("columns" in given && { columns: resolve(given.columns) }),
  };
}
