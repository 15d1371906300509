// Renders the engine's operations as SQL for SQLite. This text goes into users' migration files. It uses forms of ALTER
// TABLE that ../alter/ carries out, and joins those of one table into one statement, since each may copy all its rows.

import { nameKey, type ColumnLayout, type TableLayout } from "../../../../engine/migrate/layout/layout";
import type { OnColumnType, OperationOf, SchemaOperation } from "../../../../engine/migrate/operations";
import type { RenderedStep, SchemaChange } from "../../../../engine/migrate/schema-dialect";
import { ifExists, lines } from "../../../common/ddl";
import { forgetColumn, forgetTable, maskInHistory, moveHistory, renameInHistory } from "../../../portable/schema/audit";
import { columnIsUnused, holdsNoValues, tableIsUnused } from "../../../portable/schema/checks";
import { nameList, qualified } from "../../../portable/schema/ddl";
import { quoteName } from "../../../portable/sql";
import { enclosed } from "../../../portable/values/ddl";
import { indexedSql } from "../../values/ddl";
import {
  auditTriggers,
  convertHistorySql,
  CREATE_AUDIT_LOG,
  dropTriggersSql,
  JSON_SYNTAX,
  rekeyHistorySql,
} from "./audit";
import { checkSql } from "./checks";
import { columnConversion } from "./conversion";
import { copyLinksSql, fillSql, renameJsonKeysSql, renameJsonValuesSql, replaceValuesSql } from "./rows";
import {
  columnDefinition,
  constraintDefinition,
  createIndexSql,
  createTableSql,
  dropIndexSql,
  isIndex,
  typeOf,
} from "./tables";
import { withTriggerChanges } from "./triggers";
import { fillCountersSql, numberRowsSql } from "../../../common/numbering";

/** Actions of ALTER TABLE, with the statements that must run before and after them. */
interface Alter {
  readonly table: TableLayout;
  readonly before?: readonly string[];
  readonly actions: readonly string[];
  readonly after?: readonly string[];
}

interface Step {
  readonly operations: SchemaOperation[];
  readonly parts: string | Alter[];
}

/** A later action may run before these, in an earlier statement on its table. */
const INDEPENDENT: readonly SchemaOperation["kind"][] = [
  "addConstraint",
  "dropConstraint",
  "createAuditLog",
  "setAuditTriggers",
  "convertHistory",
];

export function render(change: SchemaChange): RenderedStep[][] {
  const operations = withTriggerChanges(change);
  const steps: Step[] = [];
  const open = new Map<string, { operations: SchemaOperation[]; parts: Alter[] }>();
  for (const operation of operations) {
    const part = sqlOf(operation, operations);
    // A new table's statement has its foreign keys, so their comments go there.
    const creation = part === "" ? steps.find((step) => createsTableOf(step.operations[0], operation)) : undefined;
    if (creation) {
      creation.operations.push(operation);
      continue;
    }
    if (typeof part === "string") {
      if (part !== "" && !INDEPENDENT.includes(operation.kind)) open.clear();
      steps.push({ operations: [operation], parts: part });
      continue;
    }
    const step = open.get(nameKey(part.table)) ?? { operations: [], parts: [] };
    if (step.parts.length === 0) steps.push(step);
    step.operations.push(operation);
    step.parts.push(part);
    open.set(nameKey(part.table), step);
  }
  const rendered = steps.map(({ operations: own, parts }) => ({
    operations: own,
    sql: typeof parts === "string" ? parts : alterSql(parts),
  }));
  return rendered.length > 0 ? [rendered] : [];
}

function createsTableOf(creation: SchemaOperation | undefined, op: SchemaOperation): boolean {
  return creation?.kind === "createTable" && op.kind === "addConstraint" && creation.table === op.table;
}

function alterSql(parts: readonly Alter[]): string {
  const all = (key: "before" | "actions" | "after"): string[] => [...new Set(parts.flatMap((part) => part[key] ?? []))];
  const [{ table }, actions] = [parts[0] as Alter, all("actions")];
  const list = actions.length === 1 ? ` ${actions.join()}` : `\n  ${actions.join(",\n  ")}`;
  return lines([...all("before"), `ALTER TABLE ${qualified(table)}${list};`, ...all("after")]);
}

/** It is empty for an operation that needs no statement of its own. */
function sqlOf(op: SchemaOperation, all: readonly SchemaOperation[]): string | Alter {
  switch (op.kind) {
    case "createSchema":
    case "createEnum":
    case "renameEnum":
    case "dropEnum":
    case "renameEnumValue":
    case "addEnumValue":
    case "createChangeLog":
    case "startLogging":
    case "stopLogging":
      throw new Error(`SQLite has no schemas, enum types or change log, so it cannot do this: ${op.summary}.`);
    case "createJobQueue":
    case "createEvent":
    case "dropEvent":
      throw new Error("SQLite has no queue of jobs.");

    case "createTable":
      return createTableSql(op.table);
    case "renameTable":
      return lines([renameTableSql(op), op.hasHistory && moveHistory(op.from, op.to, JSON_SYNTAX)]);
    case "dropTable": {
      const check = tableIsUnused(op);
      const drop = `DROP TABLE ${ifExists(op.table)}${qualified(op.table)};`;
      return lines([check && checkSql(check), drop, op.hasHistory && forgetTable(op.table, JSON_SYNTAX)]);
    }

    case "addColumn":
      return addColumnSql(op);
    case "renameColumn":
      return lines([
        !op.historyOnly &&
          `ALTER TABLE ${qualified(op.table)} RENAME COLUMN ${quoteName(op.from)} TO ${quoteName(op.to)};`,
        op.hasHistory && renameInHistory(op.table, op.from, op.to, JSON_SYNTAX),
      ]);
    case "dropColumn": {
      const check = columnIsUnused(op, differs);
      const forget = op.hasHistory && forgetColumn(op.table, op.column.name, JSON_SYNTAX);
      return lines([check && checkSql(check), dropColumnSql(op, " CASCADE"), forget]);
    }
    case "dropToRegenerate": {
      const { table, column, mustEqual } = op;
      const name = quoteName(column.name);
      const where = `${name} IS NOT NULL AND ${differs(name, enclosed(mustEqual?.expression ?? ""))}`;
      return lines([mustEqual && checkSql({ table, where, message: mustEqual.failure }), dropColumnSql(op, "")]);
    }
    case "widenColumn":
    case "convertColumn":
      return changeType(op, all);
    case "changeSecret":
      return changeSecret(op, all);
    case "setDefault":
      return alterColumn(op, `SET DEFAULT ${op.expression}`);
    case "dropDefault":
      return alterColumn(op, "DROP DEFAULT");
    case "setNotNull":
      return alterColumn(op, "SET NOT NULL");
    case "dropNotNull":
      // A field often leaves the model because the tool that created its column has dropped it.
      return alterColumn(op, "DROP NOT NULL", op.column.unmapped ? ifExists(op.column) : "");
    case "addIdentity":
      return addIdentity(op, all);
    case "dropIdentity":
      return alterColumn(op, "DROP AUTOINCREMENT");
    case "dropGenerated":
      return alterColumn(op, "DROP EXPRESSION");

    case "addConstraint":
      return addConstraint(op, all);
    case "dropConstraint":
      return dropConstraint(op, all);
    case "renameConstraint": {
      const [from, to] = [quoteName(op.from), quoteName(op.to)];
      if (isIndex(op.constraint)) return `ALTER INDEX ${from} RENAME TO ${to};`;
      return op.constraint.kind === "check" ? { table: op.table, actions: [`RENAME CONSTRAINT ${from} TO ${to}`] } : "";
    }

    case "backfill":
      return fillSql(op);
    case "copyLinks":
      return copyLinksSql(op);
    case "numberRows":
      return numberRowsSql(op, { quoteName, qualified });
    case "fillCounters":
      return fillCountersSql(op, { quoteName, qualified });
    case "replaceValues":
      return replaceValuesSql(op);
    case "renameJsonKeys":
      return renameJsonKeysSql(op);
    case "renameJsonValues":
      return renameJsonValuesSql(op);
    case "assertNoValues":
      return checkSql(holdsNoValues(op));

    case "createAuditLog":
      return CREATE_AUDIT_LOG;
    case "setAuditTriggers":
      return lines([
        op.dropExisting && dropTriggersSql(op.table),
        ...(op.record ? auditTriggers(op.table, op.record).map((trigger) => `${trigger};`) : []),
      ]);
    case "rekeyHistory":
      return rekeyHistorySql(op);
    case "convertHistory":
      return convertHistorySql(op);
  }
}

function differs(a: string, b: string): string {
  return `${a} IS NOT ${b} COLLATE BINARY`;
}

interface OnColumn {
  readonly table: TableLayout;
  readonly column: ColumnLayout;
}

function columnAction({ name }: ColumnLayout, action: string, condition = ""): string {
  return `ALTER COLUMN ${condition}${quoteName(name)} ${action}`;
}

function alterColumn({ table, column }: OnColumn, action: string, condition?: string): Alter {
  return { table, actions: [columnAction(column, action, condition)] };
}

/** SQLite takes two names that differ only in case as the same, and refuses such a rename. */
function renameTableSql({ from, to }: OperationOf<"renameTable">): string {
  const rename = (a: string, b: string): string => `ALTER TABLE ${quoteName(a)} RENAME TO ${quoteName(b)};`;
  if (from.name.toLowerCase() !== to.name.toLowerCase()) return rename(from.name, to.name);
  return lines([rename(from.name, "espalier_renaming"), rename("espalier_renaming", to.name)]);
}

function addColumnSql({ table, column }: OnColumn): string {
  const add = `ADD COLUMN ${columnDefinition(column)}`;
  // SQLite numbers a column only once it is the primary key, and links to the rows need their numbers before that.
  const number = column.identity ? `, ${columnAction(column, "TYPE integer USING row_number() OVER ()")}` : "";
  return `ALTER TABLE ${qualified(table)} ${add}${number};`;
}

function dropColumnSql({ table, column }: OnColumn, option: string): string {
  return `ALTER TABLE ${qualified(table)} DROP COLUMN ${ifExists(column)}${quoteName(column.name)}${option};`;
}

function changeType(op: OperationOf<"widenColumn" | "convertColumn">, all: readonly SchemaOperation[]): string | Alter {
  if (op.kind === "widenColumn") return typeOf(op.before) === typeOf(op.after) ? "" : retype(op, all, []);
  const { using, check } = columnConversion(op, op.conversion);
  return retype(op, all, [check], ` USING ${using}`);
}

function retype(change: OnColumnType, all: readonly SchemaOperation[], checks: readonly string[], using = ""): Alter {
  const { table, before, after } = change;
  const name = quoteName(after.name);
  // An index on a wide decimal is on its sort key, so it does not follow the column to or from another type.
  const hasSortKey = [before, after].some(({ type }) => indexedSql(name, type) !== name);
  const indexes = table.constraints
    .filter(isIndex)
    .filter((index) => hasSortKey && !index.adopted && index.columns.includes(after.name))
    .filter((index) => !all.some((each) => each.kind === "addConstraint" && each.constraint.name === index.name));
  return {
    table,
    before: [...checks, ...indexes.map(dropIndexSql)],
    actions: [columnAction(after, `TYPE ${typeOf(after)}${using}`)],
    after: indexes.map((index) => createIndexSql(table, index)),
  };
}

function changeSecret(op: OperationOf<"changeSecret">, all: readonly SchemaOperation[]): string | Alter {
  const { table, before, after, allowHashes, failure, hasHistory } = op;
  const name = quoteName(after.name);
  const isHash = `length(${name}) = 60 AND ${name} GLOB '$2[aby]$[0-9][0-9]$*' AND substr(${name}, 8) NOT GLOB '*[^./A-Za-z0-9]*'`;
  const statements = [
    checkSql({ table, where: `${name} IS NOT NULL${allowHashes ? ` AND NOT (${isHash})` : ""}`, message: failure }),
    ...(hasHistory ? [maskInHistory(table, after.name, JSON_SYNTAX)] : []),
  ];
  return typeOf(before) === typeOf(after) ? lines(statements) : retype(op, all, statements);
}

/** A column is numbered through its primary key, so a new key needs nothing more. */
function addIdentity(op: OnColumn, all: readonly SchemaOperation[]): string | Alter {
  const hasNewKey = all.some(
    (each) => each.kind === "addConstraint" && each.table === op.table && each.constraint.kind === "primary key",
  );
  return hasNewKey ? "" : alterColumn(op, "ADD AUTOINCREMENT");
}

function addConstraint(op: OperationOf<"addConstraint">, all: readonly SchemaOperation[]): string | Alter {
  const { table, constraint, rebuild } = op;
  if (isIndex(constraint)) return createIndexSql(table, constraint);
  if (all.some((each) => createsTableOf(each, op))) return "";
  const definition = constraintDefinition(table, constraint);
  if (!rebuild || constraint.kind === "check") return { table, actions: [`ADD ${definition}`] };
  if (constraint.kind !== "foreign key" || rebuild.before.kind !== "foreign key")
    return { table, actions: [`REPLACE ${definition}`] };
  const stopsActing = constraint.onDelete === "RESTRICT" && rebuild.before.onDelete !== "RESTRICT";
  return { table, actions: [`REPLACE ${definition}${stopsActing ? " ON DELETE NO ACTION" : ""}`] };
}

/** A key that is added again stays until then, which keeps its options. With foreign keys off, it blocks nothing. */
function dropConstraint(op: OperationOf<"dropConstraint">, all: readonly SchemaOperation[]): string | Alter {
  const { table, constraint, rebuild } = op;
  if (isIndex(constraint)) return dropIndexSql(constraint);
  if (constraint.kind === "check")
    return { table, actions: [`DROP CONSTRAINT IF EXISTS ${quoteName(constraint.name)}`] };
  if (rebuild || all.some((each) => each.kind === "dropTable" && each.table === table)) return "";
  if (constraint.kind !== "foreign key") return { table, actions: ["DROP PRIMARY KEY"] };
  return {
    table,
    actions: [`DROP FOREIGN KEY (${nameList(constraint.columns)}) REFERENCES ${qualified(constraint.target)}`],
  };
}
