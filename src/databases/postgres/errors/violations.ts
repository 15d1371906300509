import { DatabaseError } from "pg";
import { EspalierError } from "../../../core/common/errors";
import { sameFields } from "../../../core/model/fields";
import { withVariants, baseOf } from "../../../core/model/inheritance";
import type { Entity, Model, OwnerRelation } from "../../../core/model/model";
import { withoutTypeormWrapper } from "../../common/failures";
import {
  badValue,
  changedValue,
  conflict,
  denied,
  failedCheck,
  fieldsInColumns,
  inUse,
  missingTarget,
  missingValue,
  nounOf,
  outOfRange,
  outsideView,
  refusedByTrigger,
  tooLarge,
  unwritableView,
  violationError,
} from "../../common/violations";
import { isRejectedText } from "../values/rejected";
import { wouldChange } from "../values/lossless-write";
import { infoOf } from "../../../engine/write/entity-info";
import type { Violation } from "../../../engine/write/writer";

/** Turns a constraint violation into an `EspalierError`, also from inside TypeORM's error. All else gives undefined. */
export function explainDatabaseError(model: Model, error: unknown): EspalierError | undefined {
  const reported = withoutTypeormWrapper(error);
  if (!(reported instanceof DatabaseError)) return undefined;
  const violation = violationOf(model, reported) ?? malformedText(reported);
  return violation && violationError(violation, error);
}

/** `written` is the entity that was being written, which stands in for its partition or the table behind its view. */
export function violationOf(model: Model, error: DatabaseError, written?: Entity): Violation | undefined {
  const mapped = reportedEntity(model, error);
  const entity = !mapped || written?.view || (written && baseOf(written) === mapped) ? written : mapped;
  switch (error.code) {
    case "23505":
      return conflict(entity, error.constraint, reportedColumns(error));
    case "23P01":
      return conflict(entity, error.constraint, reportedColumns(error), "overlaps this one in");
    case "23001":
    case "23503":
      return brokenLink(error, mapped, written);
    case "23502":
      return missingValue(entity, fieldsInColumns(entity, [error.column ?? ""]));
    case "23514":
      return checkViolation(error, entity);
    case "44000":
      return isRaised(error) ? checkViolation(error, entity) : outsideView(nounOf(entity));
    default:
      return wouldChange(error) ? changedValue(nounOf(entity)) : undefined;
  }
}

/** The other ways in which a write's values can be refused. In other statements these codes mean other things. */
export function refusalOfValues(error: DatabaseError, { name, view }: Entity): Violation | undefined {
  const { code = "" } = error;
  if (code === "42501") return denied(name);
  if (isRaised(error) || code.startsWith("23")) return refusedByTrigger(name);
  if (view && ["55000", "0A000", "428C9"].includes(code)) return unwritableView(name, "an INSTEAD OF trigger");
  if (code.startsWith("22") || isRejectedText(error)) return outOfRange(name);
  return code === "54000" ? tooLarge(name) : undefined;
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

function malformedText(error: DatabaseError): Violation | undefined {
  return isRejectedText(error) ? badValue("A value is not in the text form of its column's SQL type.") : undefined;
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
  if (isInsert && error.code === "23503")
    return missingTarget(named ?? owners.find(holds), fieldsInColumns(holder ?? written, columns));
  const quoted = owners.filter(({ target }) => target.table.name === targetTable);
  const relation = holder && (named ?? (quoted.length === 1 ? quoted[0] : undefined));
  return inUse(holder, relation, (relation ?? quoted[0])?.target ?? written);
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

function checkViolation({ constraint, dataType }: DatabaseError, entity: Entity | undefined): Violation {
  if (dataType && !entity) return badValue(`A value does not pass the check "${constraint}" of its type ${dataType}.`);
  return failedCheck(entity, constraint);
}

function reportedEntity({ entities }: Model, { schema, table }: DatabaseError): Entity | undefined {
  const named = entities.filter((entity) => entity.table.name === table && baseOf(entity) === entity);
  const inSchema = (name: string | undefined) => named.find((entity) => entity.table.schema === name);
  return inSchema(schema) ?? inSchema(undefined);
}

/** Reads the columns from `Key (a, lower("B"))=(...)`, which reads the same in every language but for the first word. */
function reportedColumns({ detail = "" }: DatabaseError): string[] {
  const list = /\((.*?)\)=\(/s.exec(detail)?.[1] ?? "";
  // Quoted names, and words that are neither a type after `::` nor a function.
  const words = [...list.matchAll(/"((?:[^"]|"")+)"|(?<![:\p{L}\p{N}_])([\p{L}\p{N}_$]+)(?![(\p{L}\p{N}_])/gu)];
  // A foreign key's columns come without quotes.
  return [...list.split(", "), ...words.map(([, quoted, bare]) => bare ?? quoted?.replaceAll('""', '"') ?? "")];
}
