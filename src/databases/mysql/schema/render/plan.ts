// Collects the changes to each table until something needs them done, and then writes them in as few steps as it can.

import type { QualifiedName } from "../../../../core/model/model";
import {
  displayName,
  nameKey,
  type ConstraintLayout,
  type Layout,
  type TableLayout,
} from "../../../../engine/migrate/layout/layout";
import type { SchemaOperation } from "../../../../engine/migrate/operations";
import type { RenderedStep } from "../../../../engine/migrate/schema-dialect";
import { lines } from "../../../common/ddl";
import { errorSql } from "../../../portable/schema/checks";
import { qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { quoteText } from "../../sql";
import { alterClauses, alterTableSql, createTableSql, replacementSql } from "./alter";
import { indexesOf } from "./definitions";
import { Draft, foreignKeysOf, withLinksTo, type ColumnNamer, type DraftTable } from "./draft";
import { triggersOf, type Trigger } from "./triggers";

/** The migration fails if the table has a row that meets `where`. */
export interface Check {
  /** Undefined if the check cannot be made with these names. */
  readonly where: (column: ColumnNamer) => string | undefined;
  /** The error's text, or a function that gives it as SQL. */
  readonly message: string | ((column: ColumnNamer) => string);
}

export class Plan {
  drafts: Draft[];
  /** The variable that `saveOptions` gave for each constraint that is rebuilt. */
  readonly rebuilds = new Map<string, string | undefined>();
  readonly #steps: RenderedStep[] = [];
  /** The checks that run before any change, so that most failures leave the database as it was. */
  readonly #firstChecks = new Set<string>();
  #triggers: Map<string, Trigger>;
  #variables = 0;

  constructor(before: Layout) {
    this.drafts = before.tables.map((table) => new Draft(table, true));
    this.#triggers = triggersOf(before.tables);
  }

  find(name: QualifiedName): Draft | undefined {
    return this.drafts.find(({ current }) => nameKey(current) === nameKey(name));
  }

  /** A table that the layout lacks has been adopted as it is. */
  draftOf(table: TableLayout): Draft {
    const found = this.find(table);
    if (found) return found;
    const draft = new Draft(table, true);
    this.drafts.push(draft);
    return draft;
  }

  step(operations: readonly SchemaOperation[], statements: readonly (string | false | undefined)[]): void {
    const sql = lines(statements);
    if (sql || operations.length > 0) this.#steps.push({ operations, sql });
  }

  /** Reads something of the catalog into a new variable, for a later statement to use. */
  save(query: string): string {
    const variable = `@espalier_saved_${++this.#variables}`;
    this.step([], [`SET ${variable} = (${query});`]);
    return variable;
  }

  /** Makes the check before any change, unless it reads values that the migration has changed or added by now. */
  checkFirst(draft: Draft, check: Check): void {
    const sql = draft.original && checkSql(draft.original, check, (name) => draft.column(name)?.original);
    if (sql) this.#firstChecks.add(sql);
  }

  /** Fails before any change if the column is in an index that the layout does not make again. */
  checkNoOtherIndex({ original }: Draft, column: string, message: string): void {
    if (!original) return;
    const own = indexesOf(original).flatMap(({ name, constraint }) => (constraint?.adopted ? [] : quoteText(name)));
    const where = `${isTable(original)} AND column_name = ${quoteText(column)} AND index_name NOT IN (${["''", ...own].join(", ")})`;
    this.#firstChecks.add(errorSql(quoteText(message), "information_schema.statistics", where));
  }

  /** Also makes the check right before the table's next ALTER TABLE, with no other session's write in between. */
  checkLocked(draft: Draft, check: Check): void {
    this.checkFirst(draft, check);
    const sql = draft.stored && checkSql(draft.stored, check, (name) => storedName(draft, name));
    if (sql) draft.checks.push(sql);
  }

  /** The statement of a check that is to run now. Everything must be flushed. */
  checkNow(draft: Draft, check: Check): string | undefined {
    this.checkFirst(draft, check);
    return checkSql(draft.current, check, (name) => name);
  }

  /** Writes all collected changes. A table comes after those that it refers to, so that it can bring its foreign keys. */
  flush(): void {
    for (const draft of this.drafts) this.#dropForeignKeys(draft);
    const waiting = new Set(
      this.drafts.filter(({ stored, current, operations }) => stored !== current || operations.length > 0),
    );
    const visited = new Set<Draft>();
    const write = (draft: Draft | undefined): void => {
      if (!draft || !waiting.has(draft) || visited.has(draft)) return;
      visited.add(draft);
      for (const { target } of foreignKeysOf(draft.current)) write(this.find(target));
      this.#write(draft, (target) => !waiting.has(target) || (target === draft && !draft.stored));
      waiting.delete(draft);
    };
    for (const draft of [...waiting]) write(draft);
    for (const draft of this.drafts) if (draft.stored !== draft.current) this.#write(draft, () => true);
    this.syncTriggers();
  }

  /** A foreign key cannot be renamed, and blocks most changes to the columns at its ends. Such a one is added again. */
  #dropForeignKeys(draft: Draft): void {
    const { stored } = draft;
    const isChanged = (owner: Draft | undefined, names: readonly string[]): boolean =>
      names.some((name) => {
        const old = owner?.stored?.columns.find((column) => column.name === name);
        const next = owner?.current.columns.find(({ id }) => id === old?.id);
        if (!owner || !old) return false;
        return (
          owner.values.has(old.id) ||
          old.name !== next?.name ||
          old.type !== next.type ||
          old.identity !== next.identity
        );
      });
    const dropped = foreignKeysOf(stored).filter(
      ({ id, name, columns, target, references }) =>
        !draft.current.constraints.some((each) => each.id === id && each.name === name) ||
        isChanged(draft, columns) ||
        isChanged(this.find(target), references),
    );
    if (!stored || dropped.length === 0) return;
    const constraints = draft.current.constraints.map((each) => {
      const old = dropped.find(({ id }) => id === each.id);
      return old ? { ...each, options: this.saveOptions(stored, old) } : each;
    });
    draft.update({ constraints });
    draft.stored = {
      ...stored,
      constraints: stored.constraints.filter((each) => !dropped.some(({ id }) => id === each.id)),
    };
    const operations = draft.operations.filter(({ phase }) => phase === "dropForeignKeys");
    draft.operations = draft.operations.filter((operation) => !operations.includes(operation));
    this.step(operations, [
      alterTableSql(
        stored,
        dropped.map(({ name }) => `DROP FOREIGN KEY ${quoteName(name)}`),
      ),
    ]);
  }

  /** Saves what a layout does not say of a constraint that is about to be dropped and added again. */
  saveOptions(table: QualifiedName, { kind, name }: ConstraintLayout): string | undefined {
    if (kind === "check") return undefined;
    const query =
      kind === "foreign key"
        ? `SELECT CONCAT('ON UPDATE ', update_rule) FROM information_schema.referential_constraints\n  WHERE ${isTable(table, "constraint_schema")} AND constraint_name = ${quoteText(name)} AND update_rule IN ('CASCADE', 'SET NULL')`
        : `SELECT MAX(CONCAT('COMMENT ', QUOTE(index_comment))) FROM information_schema.statistics\n  WHERE ${isTable(table)} AND index_comment <> '' AND index_name = ${quoteText(kind === "primary key" ? "PRIMARY" : name)}`;
    return this.save(query);
  }

  /** A new foreign key is left for later unless its target `isReady`. */
  #write(draft: Draft, isReady: (target: Draft) => boolean): void {
    const { stored, current, checks, values, history } = draft;
    const isLocked = checks.length > 0 || values.size > 0;
    const later = foreignKeysOf(current).filter(({ id, target }) => {
      const other = this.find(target);
      return !stored?.constraints.some((each) => each.id === id) && (isLocked || (other && !isReady(other)));
    });
    const next: DraftTable =
      later.length === 0
        ? current
        : { ...current, constraints: current.constraints.filter((each) => !later.some(({ id }) => id === each.id)) };
    const isLater = (operation: SchemaOperation): boolean =>
      operation.kind === "addConstraint" && later.some(({ name }) => name === operation.constraint.name);
    const operations = draft.operations.filter((operation) => !isLater(operation));
    Object.assign(draft, {
      stored: next,
      operations: draft.operations.filter(isLater),
      checks: [],
      values: new Map(),
      history: [],
    });
    if (!stored) {
      this.step(operations, [createTableSql(next)]);
      return;
    }
    const clauses = alterClauses(stored, next, values);
    const replacement = replacementSql(stored, next, values);
    const statements = [...checks, replacement?.fill, clauses.length > 0 && alterTableSql(next, clauses)];
    this.step(operations, [replacement?.add, ...(isLocked ? locked([stored], statements) : statements)]);
    if (clauses.length > 0) this.syncTriggers();
    this.step([], history);
  }

  renameTable(draft: Draft, to: QualifiedName, operation: SchemaOperation): void {
    const from = draft.current;
    draft.update({ schema: to.schema, name: to.name });
    for (const each of this.drafts)
      each.stored = each.current = withLinksTo(each.current, from, () => ({ target: to }));
    // A table cannot be locked while one of its triggers names a table that is gone.
    const { drops, creations } = this.#triggerChanges();
    this.step([operation], [...drops.map(dropTriggerSql), `RENAME TABLE ${qualified(from)} TO ${qualified(to)};`]);
    this.step(
      [],
      creations.map(({ sql }) => `${sql};`),
    );
  }

  /** The triggers that record the table's rows may not be as the layout says, so they are made anew in any case. */
  distrustTriggers(table: TableLayout): void {
    const possible = triggersOf(
      this.drafts.map(({ current }) => (nameKey(current) === nameKey(table) ? { ...current, audited: true } : current)),
    );
    for (const [key, trigger] of possible) {
      if (trigger.records.includes(nameKey(table))) this.#triggers.set(key, { ...trigger, sql: "" });
    }
  }

  /** Makes the triggers fit the tables as they are stored. The lock keeps a write from slipping by unrecorded. */
  syncTriggers(): void {
    const { drops, creations } = this.#triggerChanges();
    const tables = [...drops, ...creations].flatMap(({ table }) => this.find(table)?.current ?? []);
    if (tables.length === 0) return;
    const comment = `-- Set the audit triggers of ${[...new Set(tables)].map((table) => displayName(table).replace(/\s/g, " ")).join(", ")}.`;
    const replaced = drops.filter(({ name }) => creations.some((each) => nameKey(each.name) === nameKey(name)));
    const statements = [
      ...drops.filter((each) => !replaced.includes(each)).map(dropTriggerSql),
      ...creations.flatMap((each) => [
        replaced.some(({ name }) => nameKey(name) === nameKey(each.name)) && dropTriggerSql(each),
        `${each.sql};`,
      ]),
    ];
    this.step([], [comment, ...(replaced.length > 0 ? locked([...new Set(tables)], statements) : statements)]);
  }

  #triggerChanges(): Record<"drops" | "creations", Trigger[]> {
    const old = this.#triggers;
    const wanted = (this.#triggers = triggersOf(this.drafts.flatMap(({ stored }) => stored ?? [])));
    const notIn = (these: typeof old, others: typeof old): Trigger[] =>
      [...these].flatMap(([key, trigger]) => (others.get(key)?.sql === trigger.sql ? [] : trigger));
    return { drops: notIn(old, wanted), creations: notIn(wanted, old) };
  }

  finish(): RenderedStep[] {
    this.flush();
    const beforeFirstChange = this.#steps[0]?.sql.split(/^(?:ALTER|CREATE|DROP|RENAME|UPDATE) /m, 1)[0] ?? "";
    const checks = [...this.#firstChecks].filter((sql) => !beforeFirstChange.includes(sql));
    const first = { operations: [], sql: lines(["-- Check the data before changing anything.", ...checks]) };
    return checks.length > 0 ? [first, ...this.#steps] : this.#steps;
  }
}

/** The name that a column has until the table's next ALTER TABLE. Undefined if that adds it. */
export function storedName(draft: Draft, name: string): string | undefined {
  const id = draft.column(name)?.id;
  return draft.stored?.columns.find((column) => column.id === id)?.name;
}

/** Undefined if the check reads a column for which `nameOf` has no name. */
function checkSql(
  table: QualifiedName,
  check: Check,
  nameOf: (name: string) => string | undefined,
): string | undefined {
  const missing: string[] = [];
  const column: ColumnNamer = (name) => {
    const found = nameOf(name);
    if (found === undefined) missing.push(name);
    return quoteName(found ?? name);
  };
  const where = check.where(column);
  const message = typeof check.message === "string" ? quoteText(check.message) : check.message(column);
  if (where === undefined || missing.length > 0) return undefined;
  return errorSql(message, qualified(table), where);
}

export function locked<T>(tables: readonly QualifiedName[], statements: readonly T[]): (T | string)[] {
  return [
    `LOCK TABLES ${tables.map((table) => `${qualified(table)} WRITE`).join(", ")};`,
    ...statements,
    "UNLOCK TABLES;",
  ];
}

/** A condition on the rows of `information_schema`. */
export function isTable({ schema, name }: QualifiedName, schemaColumn = "table_schema"): string {
  return `${schemaColumn} = ${schema === undefined ? "DATABASE()" : quoteText(schema)} AND table_name = ${quoteText(name)}`;
}

function dropTriggerSql({ name }: Trigger): string {
  return `DROP TRIGGER IF EXISTS ${qualified(name)};`;
}
