import { DatabaseError } from "pg";
import { allKeys } from "../../../core/api/members";
import { EspalierError } from "../../../core/common/errors";
import { sameFields } from "../../../core/model/fields";
import { withVariants, baseOf } from "../../../core/model/inheritance";
import type { Entity, Field, Model, OwnerRelation } from "../../../core/model/model";
import { physicalName } from "../../../core/model/naming";
import { isRejectedText } from "../values/rejected";
import { wouldChange } from "../values/lossless-write";
import { infoOf, shownNames } from "../../../engine/write/entity-info";
import type { Violation } from "../../../engine/write/writer";

/** Turns a constraint violation into an `EspalierError`, also from inside TypeORM's error. All else gives undefined. */
export function explainDatabaseError(model: Model, error: unknown): EspalierError | undefined {
  const reported = typeof error === "object" && error !== null && "driverError" in error ? error.driverError : error;
  if (!(reported instanceof DatabaseError)) return undefined;
  const violation = violationOf(model, reported) ?? malformedText(reported);
  if (!violation) return undefined;
  return new EspalierError(violation.code, [violation.cause, violation.hint].filter(Boolean).join(" "), {
    cause: error,
  });
}

/** `written` is the entity that was being written, which stands in for its partition or the table behind its view. */
export function violationOf(model: Model, error: DatabaseError, written?: Entity): Violation | undefined {
  const mapped = reportedEntity(model, error);
  const entity = !mapped || written?.view || (written && baseOf(written) === mapped) ? written : mapped;
  const noun = entity && !entity.internal ? entity.name : "row";
  switch (error.code) {
    case "23505":
    case "23P01":
      return conflict(error, entity, noun);
    case "23001":
    case "23503":
      return brokenLink(error, mapped, written);
    case "23502":
      return missingValue(fieldsInColumns(entity, [error.column ?? ""]), noun);
    case "23514":
      return failedCheck(error, entity, noun);
    case "44000":
      return isRaised(error)
        ? failedCheck(error, entity, noun)
        : badValue(`This ${noun} does not meet the condition of its view.`);
    default:
      return wouldChange(error)
        ? badValue(`A value of this ${noun} has more digits or characters than its column keeps.`)
        : undefined;
  }
}

/** The other ways in which a write's values can be refused. In other statements these codes mean other things. */
export function refusalOfValues(error: DatabaseError, { name, view }: Entity): Violation | undefined {
  const { code = "" } = error;
  if (code === "42501") return { code: "FORBIDDEN", cause: `The database does not let this ${name} be written.` };
  if (isRaised(error) || code.startsWith("23")) return badValue(`A trigger in the database refused this ${name}.`);
  if (view && ["55000", "0A000", "428C9"].includes(code)) {
    const hint = "It needs an INSTEAD OF trigger, or else omit or @readOnly in the model.";
    return { code: "FORBIDDEN", cause: `The view of ${name} does not take this write.`, hint };
  }
  if (code.startsWith("22") || isRejectedText(error))
    return badValue(`A value of this ${name} is out of range for its column, or not of its type.`);
  return code === "54000" ? badValue(`A value of this ${name} is too large for its index or its table.`) : undefined;
}

/** A trigger may raise any code, also one of its own. */
export function isRaised({ code, routine }: DatabaseError): boolean {
  return routine === "exec_stmt_raise" || routine === "exec_stmt_assert" || code === "P0001";
}

/** At the commit, only a deferred trigger can raise an error. */
export function explainCommitFailure(error: unknown): EspalierError | undefined {
  if (!(error instanceof DatabaseError) || !isRaised(error) || error.code?.startsWith("23")) return undefined;
  const message = "A trigger in the database refused the request's changes as they were committed. Change the values.";
  return new EspalierError("BAD_USER_INPUT", message, { cause: error });
}

function badValue(cause: string, fields?: readonly Field[]): Violation {
  return { code: "BAD_USER_INPUT", cause, hint: "Change the value.", fields };
}

function malformedText(error: DatabaseError): Violation | undefined {
  return isRejectedText(error) ? badValue("A value is not in the text form of its column's SQL type.") : undefined;
}

function conflict(error: DatabaseError, entity: Entity | undefined, noun: string): Violation {
  const keys = withVariants(entity).flatMap(allKeys);
  const key = keys.find(({ constraint }) => constraint === error.constraint);
  const fields = key?.fields ?? fieldsInColumns(entity, reportedColumns(error));
  const how = error.code === "23P01" ? "overlaps this one in" : "already has this";
  const cause = `Another ${noun} ${how} ${shownNames(fields) ?? "key"}.`;
  return { code: "CONFLICT", cause, hint: "Give another value.", fields };
}

/** PostgreSQL gives one code, and names the table that holds the link, whichever end was written. */
function brokenLink(error: DatabaseError, holder: Entity | undefined, written: Entity | undefined): Violation {
  const owners = withVariants(holder ?? written).flatMap((entity) => infoOf(entity).owners);
  const columns = reportedColumns(error);
  const holds = (relation: OwnerRelation): boolean =>
    sameFields(relation.fields, fieldsInColumns(relation.entity, columns));
  const named = owners.find(({ constraint }) => constraint === error.constraint);
  const targetTable = namedTarget(error);
  const isInsert = error.routine === "ri_ReportViolation" ? targetTable === undefined : owners.some(holds);
  if (isInsert && error.code === "23503") {
    const relation = named ?? owners.find(holds);
    const fields = relation?.fields ?? fieldsInColumns(holder ?? written, columns);
    const cause = `There is no ${relation?.target.name ?? "row"} for this ${shownNames(fields) ?? "link"} to refer to.`;
    return { code: "NOT_FOUND", cause, hint: "Check the key.", fields };
  }
  const quoted = owners.filter(({ target }) => target.table.name === targetTable);
  const relation = holder && (named ?? (quoted.length === 1 ? quoted[0] : undefined));
  const users = holder && !holder.internal ? `${holder.name} rows` : "Rows of another table";
  const through = relation && !relation.hidden && !holder.internal ? ` through ${relation.name}` : "";
  const cause = `${users} still refer to this ${((relation ?? quoted[0])?.target ?? written)?.name ?? "row"}${through}.`;
  return { code: "IN_USE", cause, hint: "Delete or unlink them first." };
}

/**
 * The table that a foreign key refers to. The message names it, beside the key and its own table, only if the target
 * was deleted or updated. `lc_messages` decides the words, the order of the names and the quotation marks.
 */
function namedTarget({ message, table, constraint }: DatabaseError): string | undefined {
  const plain = (text = ""): string => text.replace(/«\s(.*?)\s»/gs, '"$1"').replace(/[«»“”„]/g, '"');
  const rest = plain(message)
    .replace(`"${plain(constraint)}"`, "")
    .replace(`"${plain(table)}"`, "");
  return /"(.*)"/s.exec(rest)?.[1];
}

function missingValue(fields: readonly Field[], noun: string): Violation {
  const names = shownNames(fields);
  const cause = `This ${noun} has no value for ${names ?? "a required column that the API does not show"}.`;
  return { code: "BAD_USER_INPUT", cause, hint: names ? "Give one." : "It needs a default or a hook.", fields };
}

function failedCheck({ constraint, dataType }: DatabaseError, entity: Entity | undefined, noun: string): Violation {
  if (dataType && !entity) return badValue(`A value does not pass the check "${constraint}" of its type ${dataType}.`);
  const checks = withVariants(entity).flatMap((one) => one.checks);
  const check = checks.find((one) => one.constraint === constraint);
  // Migrations hold a variant's required field, and an enum kept as text or a number, by checks too.
  const all = withVariants(entity).flatMap((one) => one.fields);
  const required = check ? undefined : all.find((field) => checkName(field, "required") === constraint);
  if (required) return missingValue([required], noun);
  const field = check ? check.field : all.find((one) => checkName(one, "enum") === constraint);
  const fields = field ? [field] : [];
  if (check?.message) return { code: "BAD_USER_INPUT", cause: check.message, fields };
  const subject = field && !field.hidden ? `${noun}.${field.name}` : `This ${noun}`;
  return badValue(
    `${subject} does not pass ${constraint ? `the check "${constraint}"` : "a check of its table"}.`,
    fields,
  );
}

function checkName({ source, entity }: Field, purpose: string): string {
  return source.kind === "column" ? physicalName([entity.table.name, source.name, purpose], "check") : "";
}

export function reportedEntity({ entities }: Model, { schema, table }: DatabaseError): Entity | undefined {
  const named = entities.filter((entity) => entity.table.name === table && baseOf(entity) === entity);
  const inSchema = (name: string | undefined) => named.find((entity) => entity.table.schema === name);
  return inSchema(schema) ?? inSchema(undefined);
}

/** Reads the columns from `Key (a, lower("B"))=(...)`, which reads the same in every language but for the first word. */
export function reportedColumns({ detail = "" }: DatabaseError): string[] {
  const list = /\((.*?)\)=\(/s.exec(detail)?.[1] ?? "";
  // Quoted names, and words that are neither a type after `::` nor a function.
  const words = [...list.matchAll(/"((?:[^"]|"")+)"|(?<![:\p{L}\p{N}_])([\p{L}\p{N}_$]+)(?![(\p{L}\p{N}_])/gu)];
  // A foreign key's columns come without quotes.
  return [...list.split(", "), ...words.map(([, quoted, bare]) => bare ?? quoted?.replaceAll('""', '"') ?? "")];
}

export function fieldsInColumns(entity: Entity | undefined, columns: readonly string[]): Field[] {
  const fields = withVariants(entity).flatMap((one) => one.fields);
  const fieldIn = (column: string) => fields.find(({ source }) => source.kind === "column" && source.name === column);
  return [...new Set(columns.flatMap((column) => fieldIn(column) ?? []))];
}
