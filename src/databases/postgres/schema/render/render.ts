// Renders the engine's operations as PostgreSQL's SQL, one step for each. This text goes into users' migration files.

import type { QualifiedName } from "../../../../core/model/model";
import type { ColumnLayout, ConstraintLayout, Layout, TableLayout } from "../../../../engine/migrate/layout/layout";
import type { SchemaOperation, OperationOf, Rename } from "../../../../engine/migrate/operations";
import type { RenderedStep, SchemaChange } from "../../../../engine/migrate/schema-dialect";
import { lines } from "../../../common/ddl";
import { quoteName, quoteText } from "../../sql";
import { doBlock, dollarQuoted, failIf, qualified, schemaNameSql, updateBlock } from "../ddl";
import {
  auditTriggersSql,
  convertHistorySql,
  CREATE_AUDIT_LOG,
  moveHistory,
  rekeyHistorySql,
  renameInHistory,
} from "./audit";
import { changeSecretSql, convertColumnSql, widenColumnSql } from "./change-type";
import { addConstraintSql, dropConstraintSql } from "./constraints";
import { createEventSql, createJobQueueSql, dropEventSql } from "./events";
import { backfillSql, copyLinksSql, renameJsonKeysSql, renameJsonValuesSql, replaceValuesSql } from "./rows";
import {
  alterColumnPrefix,
  columnDefinition,
  createTableSql,
  defaultExpression,
  dropColumnSql,
  dropTableSql,
  dropToRegenerateSql,
  IDENTITY,
  isIndex,
  sequenceOf,
} from "./tables";
import { fillCountersSql, numberRowsSql } from "../../../common/numbering";
import { CREATE_CHANGE_LOG, startLoggingSql, stopLoggingSql } from "./live";

export function render({ operations, after }: SchemaChange): RenderedStep[][] {
  const steps = operations.map((operation) => ({
    operations: [operation] as const,
    sql: sqlOf(operation),
    mustCommit: operation.kind === "addEnumValue" && mayBeUsed(operation, operations, after),
  }));
  if (!steps.some(({ mustCommit }) => mustCommit)) return steps.length > 0 ? [steps] : [];
  // PostgreSQL cannot use a new enum value in the transaction that adds it.
  const first = steps.filter(({ operations: [{ phase }] }) => phase === "enumValues");
  return [first, steps.filter((step) => !first.includes(step))];
}

/** Whether another operation may use a new enum value. A needless yes costs only a second file. */
function mayBeUsed(
  { modelName, value }: OperationOf<"addEnumValue">,
  operations: readonly SchemaOperation[],
  after: Layout,
): boolean {
  // Quotes and backslashes are escaped in an expression, so only the text between them can be looked for.
  const pieces = value.split(/['"\\]/);
  const hasBackfill = after.tables.some(({ columns }) =>
    columns.some((each) => each.enum === modelName && each.backfills),
  );
  return operations.some((operation) => {
    if (operation.kind === "convertColumn" || operation.kind === "convertHistory") {
      return operation.conversion.enumValues?.some(({ from, to }) => from === value || to === value);
    }
    // A backfill may compute the value without naming it.
    if (hasBackfill && operation.phase === "backfill") return true;
    return modelExpressions(operation).some(
      (text) => text !== undefined && pieces.every((piece) => text.includes(piece)),
    );
  });
}

/** The defaults, checks and other expressions from the model that an operation makes PostgreSQL read. */
function modelExpressions(operation: SchemaOperation): (string | undefined)[] {
  const ofColumn = (column: ColumnLayout) => [column.default, column.generated];
  const ofConstraint = (constraint: ConstraintLayout) => (constraint.kind === "check" ? [constraint.sql] : []);
  switch (operation.kind) {
    case "createTable":
      return [...operation.table.columns.flatMap(ofColumn), ...operation.table.constraints.flatMap(ofConstraint)];
    case "addColumn":
      return ofColumn(operation.column);
    case "addConstraint":
      return ofConstraint(operation.constraint);
    case "setDefault":
      return [operation.expression];
    case "backfill":
      return [operation.backfill.sql, operation.backfill.where];
    default:
      return [];
  }
}

function sqlOf(op: SchemaOperation): string {
  switch (op.kind) {
    case "createSchema":
      return `CREATE SCHEMA IF NOT EXISTS ${quoteName(op.schema)};`;

    case "createEnum":
      return `CREATE TYPE ${qualified(op.type)} AS ENUM (${op.values.map(quoteText).join(", ")});`;
    case "renameEnum":
      return lines(moveObject("TYPE", op));
    case "dropEnum": {
      const drop = `DROP TYPE ${qualified(op.type)};`;
      return op.unlessUsed ? doBlock([drop], { handler: "WHEN dependent_objects_still_exist THEN NULL;" }) : drop;
    }
    case "renameEnumValue":
      return `ALTER TYPE ${qualified(op.type)} RENAME VALUE ${quoteText(op.from)} TO ${quoteText(op.to)};`;
    case "addEnumValue": {
      const place = op.next === undefined ? "" : ` BEFORE ${quoteText(op.next)}`;
      return `ALTER TYPE ${qualified(op.type)} ADD VALUE IF NOT EXISTS ${quoteText(op.value)}${place};`;
    }

    case "createTable":
      return createTableSql(op.table);
    case "renameTable":
      return lines([...moveObject("TABLE", op), op.hasHistory && moveHistory(op.from, op.to)]);
    case "dropTable":
      return dropTableSql(op);

    case "addColumn":
      return `ALTER TABLE ${qualified(op.table)} ADD COLUMN ${columnDefinition(op.column)};`;
    case "renameColumn":
      return lines([
        !op.historyOnly &&
          `ALTER TABLE ${qualified(op.table)} RENAME COLUMN ${quoteName(op.from)} TO ${quoteName(op.to)};`,
        op.hasHistory && renameInHistory(op.table, op.from, op.to),
      ]);
    case "dropColumn":
      return dropColumnSql(op);
    case "dropToRegenerate":
      return dropToRegenerateSql(op);
    case "widenColumn":
      return widenColumnSql(op);
    case "convertColumn":
      return convertColumnSql(op);
    case "changeSecret":
      return changeSecretSql(op);
    case "setDefault":
      return alterColumnSql(op, `SET DEFAULT ${defaultExpression(op.expression)}`);
    case "dropDefault":
      return alterColumnSql(op, "DROP DEFAULT");
    case "setNotNull":
      return alterColumnSql(op, "SET NOT NULL");
    case "dropNotNull": {
      const alter = alterColumnSql(op, "DROP NOT NULL");
      // A field often leaves the model because the tool that created its column has dropped it.
      const mayBeGone = op.column.adopted && op.column.unmapped;
      return mayBeGone ? doBlock([alter], { handler: "WHEN undefined_column THEN NULL;" }) : alter;
    }
    case "addIdentity": {
      const name = quoteName(op.column.name);
      const sequence = sequenceOf(op.table, op.column.name);
      return lines([
        alterColumnSql(op, `ADD ${IDENTITY}`),
        `SELECT setval(${sequence}, max(${name})) FROM ${qualified(op.table)} WHERE ${name} > 0;`,
      ]);
    }
    case "dropIdentity":
      // An adopted column may be a serial, which is numbered by its default.
      return lines([
        alterColumnSql(op, "DROP IDENTITY IF EXISTS"),
        op.column.adopted && alterColumnSql(op, "DROP DEFAULT"),
      ]);
    case "dropGenerated":
      return alterColumnSql(op, "DROP EXPRESSION");

    case "addConstraint":
      return addConstraintSql(op);
    case "dropConstraint":
      return dropConstraintSql(op);
    case "renameConstraint":
      return isIndex(op.constraint)
        ? `ALTER INDEX ${qualified({ schema: op.table.schema, name: op.from })} RENAME TO ${quoteName(op.to)};`
        : `ALTER TABLE ${qualified(op.table)} RENAME CONSTRAINT ${quoteName(op.from)} TO ${quoteName(op.to)};`;

    case "backfill":
      return backfillSql(op);
    case "copyLinks":
      return copyLinksSql(op);
    case "numberRows":
      return updateBlock(op.table, [numberRowsSql(op, { quoteName, qualified })]);
    case "fillCounters":
      return updateBlock(op.source.counts, [fillCountersSql(op, { quoteName, qualified })]);
    case "replaceValues":
      return replaceValuesSql(op);
    case "renameJsonKeys":
      return renameJsonKeysSql(op);
    case "renameJsonValues":
      return renameJsonValuesSql(op);
    case "assertNoValues":
      return doBlock(
        failIf(`SELECT FROM ${qualified(op.table)} WHERE ${quoteName(op.column.name)} IS NOT NULL`, op.failure),
      );

    case "createChangeLog":
      return CREATE_CHANGE_LOG;
    case "startLogging":
      return startLoggingSql(op);
    case "stopLogging":
      return stopLoggingSql(op);
    case "createJobQueue":
      return createJobQueueSql();
    case "createEvent":
      return createEventSql(op);
    case "dropEvent":
      return dropEventSql(op.name);

    case "createAuditLog":
      return CREATE_AUDIT_LOG;
    case "setAuditTriggers":
      return auditTriggersSql(op);
    case "rekeyHistory":
      return rekeyHistorySql(op);
    case "convertHistory":
      return convertHistorySql(op);
  }
}

function alterColumnSql({ table, column }: { table: TableLayout; column: ColumnLayout }, action: string): string {
  return `${alterColumnPrefix(table, column)} ${action};`;
}

function moveObject(kind: "TABLE" | "TYPE", { from, to }: Rename<QualifiedName>): (string | false)[] {
  return [
    from.schema !== to.schema && setSchema(kind, from, to.schema),
    from.name !== to.name &&
      `ALTER ${kind} ${qualified({ ...from, schema: to.schema })} RENAME TO ${quoteName(to.name)};`,
  ];
}

/** The name of the default schema is not known until the statement runs, and may turn out to be the other one. */
function setSchema(kind: "TABLE" | "TYPE", object: QualifiedName, schema: string | undefined): string {
  const start = `ALTER ${kind} ${qualified(object)} SET SCHEMA `;
  if (schema !== undefined && object.schema !== undefined) return `${start}${quoteName(schema)};`;
  const move = `EXECUTE ${dollarQuoted(start)} || quote_ident(${schemaNameSql(schema)});`;
  return doBlock([`IF ${schemaNameSql(object.schema)} <> ${schemaNameSql(schema)} THEN`, `  ${move}`, "END IF;"]);
}
