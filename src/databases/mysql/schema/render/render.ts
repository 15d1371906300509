// Renders the engine's operations as SQL that runs on both MySQL and MariaDB. This text goes into users' migration
// files. Most operations only change a draft of their table, from which plan.ts writes one statement for them all.

import {
  displayName,
  nameKey,
  type ColumnLayout,
  type Layout,
  type TableLayout,
} from "../../../../engine/migrate/layout/layout";
import type { OnColumnType, OperationOf, SchemaOperation } from "../../../../engine/migrate/operations";
import type { RenderedStep, SchemaChange } from "../../../../engine/migrate/schema-dialect";
import { ifExists } from "../../../common/ddl";
import { forgetColumn, forgetTable, maskInHistory, moveHistory, renameInHistory } from "../../../portable/schema/audit";
import { columnIsUnused, holdsNoValues, tableIsUnused, type DataCheck } from "../../../portable/schema/checks";
import { qualified, rowsToFill } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { quoteText } from "../../sql";
import { holdsText, parseColumnType } from "../types";
import { bytesOf, changedByAssignment, columnCast } from "./casts";
import { holdsNoNull, holdsNoSecrets, keepsValues, meetsConstraint, rowCheck } from "./checks";
import { Draft, type DraftColumn } from "./draft";
import { isTable, locked, Plan, storedName, type Check } from "./plan";
import {
  convertHistorySql,
  copyLinksSql,
  numberRowsSql,
  hasAnyKey,
  JSON_SYNTAX,
  rekeyHistorySql,
  renameJsonKeysSql,
  renameJsonValuesSql,
  replaceValuesSql,
  updateSql,
} from "./rows";
import { CREATE_AUDIT_LOG } from "./triggers";
import { fillCountersSql } from "../../../common/numbering";

export function render(change: SchemaChange): RenderedStep[][] {
  const { operations, before } = change;
  if (operations.length === 0) return [];
  const plan = new Plan(before);
  // The log comes first, since any statement on a table may be followed by its triggers.
  const isFirst = ({ kind }: SchemaOperation): boolean => kind === "createAuditLog";
  for (const operation of [...operations.filter(isFirst), ...operations.filter((each) => !isFirst(each))]) {
    apply(plan, operation, change);
  }
  return [plan.finish()];
}

function apply(plan: Plan, op: SchemaOperation, change: SchemaChange): void {
  switch (op.kind) {
    case "createEnum":
    case "renameEnum":
    case "dropEnum":
    case "renameEnumValue":
    case "addEnumValue":
    case "createChangeLog":
    case "startLogging":
    case "stopLogging":
      throw new Error("MySQL has no enum types and no change log.");
    case "createJobQueue":
    case "createEvent":
    case "dropEvent":
      throw new Error("MySQL has no queue of jobs.");
    case "createSchema":
      plan.step([op], [`CREATE DATABASE IF NOT EXISTS ${quoteName(op.schema)} CHARACTER SET utf8mb4;`]);
      return;
    case "createAuditLog":
      plan.step([op], [CREATE_AUDIT_LOG]);
      return;
    case "createTable": {
      const constraints = op.table.constraints.filter(({ kind }) => kind !== "foreign key");
      const columns = op.table.columns.map((column) => withCollation(plan, change.after, op.table, column));
      const draft = new Draft({ ...op.table, audited: undefined, columns, constraints }, false);
      draft.operations.push(op);
      plan.drafts.push(draft);
      return;
    }
    case "renameTable":
      plan.flush();
      plan.renameTable(plan.draftOf({ ...op.from, modelName: "", columns: [], constraints: [] }), op.to, op);
      plan.step([], [op.hasHistory && moveHistory(op.from, op.to, JSON_SYNTAX)]);
      return;
    case "dropTable":
      dropTable(plan, op);
      return;
    case "backfill":
    case "copyLinks":
    case "numberRows":
    case "fillCounters":
    case "replaceValues":
    case "renameJsonKeys":
    case "renameJsonValues":
    case "assertNoValues":
    case "rekeyHistory":
      plan.flush();
      plan.step([op], changeRows(plan, plan.draftOf(op.table), op));
      return;
    default:
      if (mustWait(plan, op)) plan.flush();
      changeDraft(plan, plan.draftOf(op.table), op, change);
      plan.draftOf(op.table).operations.push(op);
  }
}

/** Whether the operation cannot share statements with the collected ones. */
function mustWait({ drafts }: Plan, op: SchemaOperation): boolean {
  // The checks of all tables share their names.
  if (op.kind === "renameConstraint") return op.constraint.kind === "check" && op.from.startsWith("espalier_renaming_");
  if (op.kind !== "dropColumn" || op.phase !== "dropColumns") return false;
  // Values are dropped only once nothing else can fail.
  return drafts.some(({ operations }) =>
    operations.some(
      (other) =>
        other.phase !== "dropColumns" &&
        (other.phase === "foreignKeys" || !("table" in other) || nameKey(other.table) !== nameKey(op.table)),
    ),
  );
}

function asCheck(draft: Draft, check: DataCheck): Check {
  return rowCheck(draft, check.where, check.message);
}

function dropTable(plan: Plan, op: OperationOf<"dropTable">): void {
  plan.flush();
  const draft = plan.draftOf(op.table);
  const unused = tableIsUnused(op);
  const drop = `DROP TABLE ${ifExists(op.table)}${qualified(op.table)};`;
  const statements = unused ? locked([op.table], [plan.checkNow(draft, asCheck(draft, unused)), drop]) : [drop];
  plan.drafts = plan.drafts.filter((each) => each !== draft);
  plan.step([op], [...statements, op.hasHistory && forgetTable(op.table, JSON_SYNTAX)]);
}

type RowOperation = OperationOf<
  | "backfill"
  | "copyLinks"
  | "numberRows"
  | "fillCounters"
  | "replaceValues"
  | "renameJsonKeys"
  | "renameJsonValues"
  | "assertNoValues"
  | "rekeyHistory"
>;

function changeRows(plan: Plan, draft: Draft, op: RowOperation): (string | undefined)[] {
  const failIf = (where: string | undefined, message: string | undefined): string | undefined =>
    where === undefined || message === undefined ? undefined : plan.checkNow(draft, rowCheck(draft, where, message));
  const changing = (columns: readonly string[], ...statements: (string | undefined)[]): (string | undefined)[] => {
    for (const name of columns) draft.updateColumn(name, { original: undefined });
    draft.stored = draft.current;
    return statements;
  };
  switch (op.kind) {
    case "backfill": {
      const { table, column, backfill, failIfRounded } = op;
      const value = enclosed(backfill.sql);
      const isChanged = changedByAssignment(column, value);
      // A new column is null in every row, so its values can be checked before it exists.
      const isNew = draft.column(column.name)?.original === undefined;
      if (isNew && isChanged !== undefined && failIfRounded !== undefined) {
        plan.checkFirst(draft, rowCheck(draft, `${backfill.where ?? "TRUE"} AND ${isChanged}`, failIfRounded));
      }
      const check = failIf(isChanged && `${rowsToFill(op)} AND ${isChanged}`, failIfRounded);
      return changing([column.name], check, updateSql(table, `${quoteName(column.name)} = ${value}`, rowsToFill(op)));
    }
    case "copyLinks":
      return changing(
        op.copy.map(({ column }) => column),
        copyLinksSql(op),
      );
    case "numberRows":
      return changing([op.column.name], numberRowsSql(op));
    case "fillCounters":
      return [fillCountersSql(op, { quoteName, qualified })];
    case "replaceValues":
      return changing([op.column.name], replaceValuesSql(op));
    case "renameJsonKeys": {
      const json = quoteName(op.column.name);
      const oldKeys = op.renames.map(({ from }) => from);
      const newKeys = op.renames.map(({ to }) => to).filter((key) => !oldKeys.includes(key));
      const check = failIf(`${hasAnyKey(json, oldKeys)} AND ${hasAnyKey(json, newKeys)}`, op.failure);
      return changing([op.column.name], check, ...renameJsonKeysSql(op));
    }
    case "renameJsonValues":
      return changing([op.column.name], renameJsonValuesSql(op));
    case "assertNoValues":
      return [plan.checkNow(draft, asCheck(draft, holdsNoValues(op)))];
    case "rekeyHistory":
      return [rekeyHistorySql(op, draft.current)];
  }
}

type DraftOperation = Exclude<
  Extract<SchemaOperation, { table: TableLayout }>,
  { kind: RowOperation["kind"] | "createTable" | "dropTable" | "startLogging" | "stopLogging" }
>;

function changeDraft(plan: Plan, draft: Draft, op: DraftOperation, { operations, after }: SchemaChange): void {
  const { table } = op;
  const { constraints } = draft.current;
  switch (op.kind) {
    case "addColumn":
      addColumn(plan, draft, withCollation(plan, after, table, op.column));
      break;
    case "renameColumn":
      if (!op.historyOnly) draft.renameColumn(op.from, op.to, plan.drafts);
      if (op.hasHistory) draft.history.push(renameInHistory(table, op.from, op.to, JSON_SYNTAX));
      break;
    case "dropColumn": {
      const unused = columnIsUnused(op, (a, b) => `${bytesOf(a)} <> ${bytesOf(b)}`);
      if (unused) plan.checkLocked(draft, asCheck(draft, unused));
      draft.dropColumn(op.column.name);
      if (op.hasHistory) draft.history.push(forgetColumn(table, op.column.name, JSON_SYNTAX));
      break;
    }
    case "dropToRegenerate":
      plan.checkNoOtherIndex(
        draft,
        op.column.name,
        `An index that Espalier did not make rests on ${displayName(table, op.column.name)}. Drop it before this migration, and make it again after.`,
      );
      if (op.mustEqual) {
        const [name, value] = [quoteName(op.column.name), enclosed(op.mustEqual.expression)];
        const isSame = holdsText(parseColumnType(op.column.type))
          ? `${bytesOf(name)} <=> ${bytesOf(value)}`
          : `${name} <=> ${value}`;
        plan.checkLocked(draft, rowCheck(draft, `${name} IS NOT NULL AND NOT (${isSame})`, op.mustEqual.failure));
      }
      draft.dropColumn(op.column.name);
      break;

    case "widenColumn": {
      // Another tool may have changed the column. Strict mode refuses a text that is too long, but rounds a number.
      const mayNotFit = op.before.adopted ?? !holdsText(parseColumnType(op.after.type));
      const isLossy = (value: string): string => changedByAssignment(op.after, value) ?? "";
      if (mayNotFit && isLossy("")) plan.checkLocked(draft, keepsValues(op, isLossy, "would not be kept exactly"));
      retype(draft, op, {});
      break;
    }
    case "convertColumn": {
      const cast = columnCast(op.before, op.after, op.conversion);
      plan.checkLocked(draft, keepsValues(op, cast.isLossy, op.conversion.rejection));
      if (!cast.isImplicit)
        replaceValues(draft, op.after.name, (old) => `IF(${old} IS NULL, NULL, ${cast.convert(old)})`);
      retype(draft, op, { original: undefined });
      break;
    }
    case "changeSecret":
      plan.checkLocked(draft, holdsNoSecrets(op));
      if (op.hasHistory) draft.history.push(maskInHistory(table, op.after.name, JSON_SYNTAX));
      retype(draft, op, { original: undefined });
      break;
    case "convertHistory":
      draft.history.push(...convertHistorySql(op));
      break;

    case "setDefault":
    case "dropDefault":
      draft.updateColumn(op.column.name, { default: op.kind === "setDefault" ? op.expression : undefined });
      break;
    case "setNotNull": {
      // These two fill a null with a value of their own.
      const fillsNull = op.column.identity ?? parseColumnType(op.column.type).base === "timestamp";
      plan[fillsNull ? "checkLocked" : "checkFirst"](draft, holdsNoNull(draft, op.column, false));
      draft.updateColumn(op.column.name, { notNull: true });
      break;
    }
    case "dropNotNull":
      draft.updateColumn(op.column.name, { notNull: undefined });
      break;
    case "addIdentity":
      giveUpIdentity(draft);
      draft.updateColumn(op.column.name, { identity: true });
      break;
    case "dropIdentity":
      draft.updateColumn(op.column.name, { identity: undefined });
      break;
    case "dropGenerated":
      draft.updateColumn(op.column.name, { generated: undefined });
      break;

    case "addConstraint": {
      const check = meetsConstraint(plan, draft, op.constraint);
      if (check) plan.checkFirst(draft, check);
      const options = op.rebuild && plan.rebuilds.get(op.rebuild.id);
      draft.update({ constraints: [...constraints, { ...op.constraint, id: Symbol(), options }] });
      break;
    }
    case "dropConstraint": {
      // An index's name belongs to its table, so it can go with that.
      const goesWithTable = operations.some((each) => each.kind === "dropTable" && each.table === table);
      if (goesWithTable && op.constraint.kind !== "foreign key") break;
      if (op.rebuild) plan.rebuilds.set(op.rebuild.id, plan.saveOptions(table, op.constraint));
      draft.update({ constraints: constraints.filter(({ name }) => name !== op.constraint.name) });
      break;
    }
    case "renameConstraint":
      draft.update({
        constraints: constraints.map((each) => (each.name === op.from ? { ...each, name: op.to } : each)),
      });
      break;

    case "setAuditTriggers":
      if (op.dropExisting) plan.distrustTriggers(table);
      draft.update({
        audited: op.record && true,
        columns: draft.current.columns.map((column) => {
          const wanted = table.columns.find(({ name }) => name === column.name);
          return {
            ...column,
            unmapped: wanted ? wanted.unmapped : true,
            secret: wanted?.secret,
            scalar: wanted?.scalar,
          };
        }),
      });
  }
}

function retype(draft: Draft, { after }: OnColumnType, more: Partial<DraftColumn>): void {
  draft.updateColumn(after.name, { type: after.type, scalar: after.scalar, secret: after.secret, ...more });
}

/** `value` gets the quoted name of the stored column. */
function replaceValues(draft: Draft, name: string, value: (old: string) => string): void {
  const id = draft.column(name)?.id;
  if (id && draft.stored) draft.values.set(id, value(quoteName(storedName(draft, name) ?? name)));
}

function addColumn(plan: Plan, draft: Draft, column: ColumnLayout): void {
  const { name, notNull, identity, default: initial } = column;
  if (identity) giveUpIdentity(draft);
  draft.update({ columns: [...draft.current.columns, { ...column, id: Symbol() }] });
  // MySQL would give the rows a zero or an empty text.
  if (notNull && initial === undefined && !identity) plan.checkLocked(draft, holdsNoNull(draft, column, true));
  // With a binary log, MySQL refuses to add a column whose default would differ on a replica.
  if (initial && /\b(uuid\w*|rand\w*|sysdate|\w*user)\s*\(/i.test(initial)) replaceValues(draft, name, () => initial);
}

/** A table has only one AUTO_INCREMENT column, and one that the model no longer maps may still be it. */
function giveUpIdentity(draft: Draft): void {
  const old = draft.current.columns.find(({ identity }) => identity);
  if (old) draft.updateColumn(old.name, { identity: undefined, notNull: undefined });
}

/** A foreign key's two ends must have the same collation, and that of an adopted column is not in the layout. */
function withCollation(plan: Plan, layout: Layout, table: TableLayout, column: ColumnLayout): ColumnLayout {
  if (!holdsText(parseColumnType(column.type))) return column;
  const ends = [{ table, column }];
  for (const end of ends) {
    const original = end.column.adopted && plan.find(end.table);
    if (original) {
      const name = quoteText(storedName(original, end.column.name) ?? end.column.name);
      const from = `FROM information_schema.columns\n  WHERE ${isTable(end.table)} AND column_name = ${name}`;
      return Object.assign({ collation: plan.save(`SELECT CONCAT('COLLATE ', collation_name) ${from}`) }, column);
    }
    for (const key of end.table.constraints.filter((each) => each.kind === "foreign key")) {
      const target = layout.tables.find((each) => nameKey(each) === nameKey(key.target));
      const next = target?.columns.find(({ name }) => name === key.references[key.columns.indexOf(end.column.name)]);
      if (target && next && !ends.some((each) => each.column === next)) ends.push({ table: target, column: next });
    }
  }
  return column;
}
