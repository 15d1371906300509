// Turns steps into statements, and sends as many of them in one round trip as their keys allow.

import { defined } from "../../../core/common/errors";
import { hasField } from "../../../core/model/fields";
import type { Entity } from "../../../core/model/model";
import type { Change, LinkChange } from "../changes/change-set";
import { deleteDependents } from "../deleted/delete";
import { deletionTime, isSoftDelete, markPlan } from "../deleted/marks";
import { restoreDependents } from "../deleted/restore";
import { clearedBy, infoOf, referencedFields } from "../entity-info";
import { startingFields } from "../find/fields";
import { hasHooks, type WriteScope } from "../scope";
import { type CellOf, primaryKeys, readFields, referenceOf, storedCell, type WriteRow } from "../rows";
import { textsOfCells } from "../texts";
import { unlinkable } from "../values/links";
import { atOrdinal, type Cell, type Command, type Modification, type Result, type Text, type Update } from "../writer";
import { cancelledError } from "./errors";
import type { WriteStep } from "./order";
import { columnValuesOf, pendingLink, updatePlan, type ValueOf, writesColumn } from "./shapes";

/** Past this many rows, it is cheaper to ask whether anything could cancel an update than to compare them twice. */
const MAX_ROWS_COMPARED = 100;

/** The database refused a step. The transaction has failed, until it returns to a savepoint. */
export class StepFailure extends Error {
  constructor(
    readonly step: WriteStep,
    readonly refusal: Error,
  ) {
    super("The database refused a statement.", { cause: refusal });
  }
}

/** One modification, and what checks its result. */
interface Part {
  readonly plan: Modification;
  readonly onResult: (result: Result) => void;
  readonly before?: Command;
}

export class Pipeline {
  #commands: Command[] = [];
  /** For each new row of this round trip whose keys are passed on, how many keys have been passed up to its own. */
  readonly #passed = new Map<WriteRow, number>();
  #passedCount = 0;
  /** Some keys of this round trip are known only once it is over. */
  #awaitsKeys = false;
  #hasWritten = false;
  #time: string | undefined;
  /** Deletes that removed fewer rows than they named. A cascade or a trigger may have removed the others before. */
  readonly #shortDeletes: (readonly Change[])[] = [];

  constructor(
    private readonly scope: WriteScope,
    /** The new rows whose keys something needs. */
    private readonly needed: ReadonlySet<WriteRow>,
    private readonly postponed: ReadonlySet<LinkChange>,
    /** All the rows that the write restores, which may need each other. */
    private readonly restored: readonly Change[],
  ) {}

  push(commands: readonly Command[]): void {
    for (const command of commands) this.#commands.push(command);
  }

  /** Adds statements that name new rows by their keys. */
  async pushKeyed(make: (cellOf: CellOf) => readonly Command[]): Promise<void> {
    if (this.#awaitsKeys) await this.flush();
    this.push(make(this.#keyCell));
  }

  async add(step: WriteStep): Promise<void> {
    if (!step.rows.some(({ entity }) => entity.restorable)) return this.#add(step);
    // No foreign key acts when a row is only marked, so its links are followed here, at the same point of the write.
    const run = (commands: readonly Command[]): Promise<void> => {
      this.push(commands);
      return this.flush();
    };
    const { restored } = this;
    if (restored[0] && step.rows.includes(restored[0])) await restoreDependents(this.scope, restored, run);
    await this.#add(step);
    const deleted = step.rows.filter(isSoftDelete);
    if (deleted.length > 0) await deleteDependents(this.scope, deleted, this.#deletedAt, run);
  }

  /** All the rows that one write deletes get the same time. */
  get #deletedAt(): string {
    return (this.#time ??= deletionTime());
  }

  async #add(step: WriteStep): Promise<void> {
    const { entity, action } = defined(step.rows[0], "a row");
    const usesKeys = step.kind === "link" || step.rows.some((row) => row.links.some((link) => isPending(row, link)));
    const derived = this.#hasWritten ? step.rows.filter(({ recompute }) => recompute) : [];
    this.push(readStartingValues(derived));
    if (derived.length > 0 || (this.#awaitsKeys && usesKeys)) await this.flush();
    this.#hasWritten = true;
    const onRefusal = (error: Error) => new StepFailure(step, error);
    if (step.kind === "combined" && (step.parts.length > 1 || this.scope.writer.traits.checksLinksPerRow)) {
      const parts = step.parts.map((rows) => this.#part(rows, false, true));
      const onResult = ({ rows: [cells] }: Result): void =>
        parts.forEach((part, index) => {
          const rows = JSON.parse(cells?.[index] ?? "[]") as Text[][];
          part.onResult({ rows, count: rows.length });
        });
      this.push(parts.flatMap(({ before }) => (before ? { ...before, onRefusal } : [])));
      this.#commands.push({ plan: { kind: "combined", parts: parts.map(({ plan }) => plan) }, onResult, onRefusal });
      return;
    }
    const { scope } = this;
    const compares =
      action === "UPDATE" &&
      (step.rows.length <= MAX_ROWS_COMPARED ||
        hasHooks(scope, entity) ||
        (await scope.writer.mayCancelUpdates(entity)));
    const { plan, onResult, before } = step.kind === "link" ? this.#link(step) : this.#part(step.rows, true, compares);
    if (before) this.#commands.push({ ...before, onRefusal });
    this.#commands.push({ plan, onResult, onRefusal });
  }

  async flush(): Promise<void> {
    const commands = this.#commands;
    this.#commands = [];
    this.#passed.clear();
    this.#passedCount = 0;
    this.#awaitsKeys = false;
    const shortDeletes = this.#shortDeletes;
    try {
      await this.scope.writer.run(commands);
      if (shortDeletes.length > 0) await this.scope.writer.run(shortDeletes.map(checkDeleted));
    } finally {
      shortDeletes.length = 0;
    }
  }

  #part(rows: readonly Change[], mayPass: boolean, compares: boolean): Part {
    const { entity, action } = defined(rows[0], "a row");
    if (action === "CREATE") return this.#insert(entity, rows, mayPass);
    if (action === "UPDATE") return this.#update(updatePlan(rows, this.#value), rows, compares);
    if (rows.some(isSoftDelete)) return this.#softDelete(entity, rows);
    const onResult = ({ count }: Result): void => {
      if (count < rows.length && !this.scope.writer.traits.isRedirected(entity)) this.#shortDeletes.push(rows);
    };
    return { plan: { kind: "delete", entity, keys: primaryKeys(entity, rows) }, onResult };
  }

  #softDelete(entity: Entity, rows: readonly Change[]): Part {
    const onResult = ({ count }: Result): void => {
      if (count < rows.length && !this.scope.writer.traits.isRedirected(entity)) throw cancelledError(rows, "deleted");
    };
    // An earlier step may have taken some of the rows along, so the update is forced.
    const plan = markPlan(this.scope, entity, primaryKeys(entity, rows), this.#deletedAt);
    return { plan: { ...plan, forced: true }, onResult };
  }

  #insert(entity: Entity, rows: readonly Change[], mayPass: boolean): Part {
    const { scope, needed } = this;
    const fields = infoOf(entity).columns.filter((field) => rows.some((row) => writesColumn(row, field)));
    const columns = columnValuesOf(rows, fields, this.postponed.size > 0 ? this.#valueUnlessPostponed : this.#value);
    const returning =
      needed.size > 0 && rows.some((row) => needed.has(row)) ? referencedFields(scope.model, entity) : [];
    // A key that may be null has to be looked at before anything links to it.
    const passesKeys =
      mayPass &&
      returning.length > 0 &&
      returning.every(({ required }) => required) &&
      this.#passedCount + rows.length * returning.length <= scope.writer.maxPassedKeys;
    if (passesKeys) for (const row of rows) this.#passed.set(row, (this.#passedCount += returning.length));
    else if (returning.length > 0) this.#awaitsKeys = true;
    return {
      plan: { kind: "insert", entity, size: rows.length, columns, returning, passesKeys },
      onResult(result) {
        const isShort =
          returning.length > 0
            ? result.rows.length < rows.length
            : result.count < rows.length && !scope.writer.traits.isRedirected(entity);
        if (isShort) throw cancelledError(rows, "created");
        if (returning.length === 0) return;
        rows.forEach((row, index) => (row.stored = textsOfCells(returning, result.rows[index] ?? [], 0)));
      },
    };
  }

  /** A statement skips the rows that it would not change, so only a comparison tells how many it should write. */
  #update(plan: Update, rows: readonly Change[], compares: boolean): Part {
    let expected = 0;
    const before: Command = {
      plan: { kind: "compare", update: plan },
      onResult(result) {
        for (const [ordinal] of result.rows) {
          const row = atOrdinal(rows, ordinal);
          if (Number(ordinal) > 0) expected++;
          // A hook may have taken the change back.
          else if (row.effect === "changed") row.effect = "none";
        }
      },
    };
    const onResult = ({ count }: Result): void => {
      if (count < expected && !this.scope.writer.traits.isRedirected(plan.entity))
        throw cancelledError(rows, "updated");
    };
    return { plan, onResult, before: compares ? before : undefined };
  }

  #link({ rows, relation }: WriteStep & { kind: "link" }): Part {
    const { entity } = defined(rows[0], "a row");
    const fields = infoOf(entity).columns.filter((field) => hasField(clearedBy(relation), field));
    const [keys, columns] = [primaryKeys(entity, rows, this.#keyCell), columnValuesOf(rows, fields, this.#value)];
    const onResult = ({ count }: Result): void => {
      if (count < rows.length) throw cancelledError(rows, "updated");
    };
    return { plan: { kind: "update", entity, keys, columns, forced: true, stamps: false }, onResult };
  }

  readonly #keyCell: CellOf = (row, field): Cell => {
    const end = this.#passed.get(row);
    if (end === undefined) return storedCell(row, field);
    const position = referencedFields(this.scope.model, row.entity).findIndex(({ name }) => name === field.name);
    return this.#passedCount - end + position + 1;
  };

  readonly #value: ValueOf = (row, field) => {
    const text = row.values[field.name];
    const link = text === undefined && pendingLink(row, field);
    if (!link || !link.target) return text ?? null;
    const cell = this.#keyCell(link.target, referenceOf(link.relation, field));
    if (cell === null) throw unlinkable(link, link.target);
    return cell;
  };

  readonly #valueUnlessPostponed: ValueOf = (row, field) =>
    row.links.some((link) => this.postponed.has(link) && hasField(clearedBy(link.relation), field))
      ? null
      : this.#value(row, field);
}

/** Whether the link waits for a key that the database makes. */
export function isPending(row: Change, link: LinkChange): boolean {
  return link.target?.state === "new" && link.relation.fields.some(({ name }) => row.values[name] === undefined);
}

function readStartingValues(changes: readonly Change[]): Command[] {
  return readFields(
    changes,
    (_, rows) => [...new Set(rows.flatMap(startingFields))],
    (row, stored) => row.recompute?.(stored),
  );
}

function checkDeleted(rows: readonly Change[]): Command {
  const { entity } = defined(rows[0], "a row");
  return {
    plan: { kind: "test", entity, keys: primaryKeys(entity, rows), conditions: [] },
    onResult({ rows: gone }) {
      if (gone.length < rows.length) throw cancelledError(rows, "deleted");
    },
  };
}
