import { DatabaseError } from "pg";
import { allKeys } from "../api/members";
import { EspalierError, type ErrorCode } from "../common/errors";
import type { Entity, Field, Model, OwnerRelation } from "../model/model";
import { physicalName } from "../model/naming";
import { baseOf, sameFields, shapeOf } from "./shape";

/** What PostgreSQL refused, in the model's names. It holds no value: the database's own words may show any. */
export interface Violation {
  readonly code: ErrorCode;
  readonly cause: string;
  readonly mend?: string;
  readonly fields?: readonly Field[];
}

/** A constraint's failure as a coded error, also from inside TypeORM's error. Undefined for all else. */
export function explainDatabaseError(model: Model, error: unknown): EspalierError | undefined {
  const reported = typeof error === "object" && error !== null && "driverError" in error ? error.driverError : error;
  if (!(reported instanceof DatabaseError)) return undefined;
  const violation = violationOf(model, reported) ?? malformedText(reported);
  return violation && errorOf(violation, error);
}

export function errorOf({ code, cause, mend }: Violation, error: unknown): EspalierError {
  return new EspalierError(code, mend ? `${cause} ${mend}` : cause, { cause: error });
}

/** `written` is the entity that was being written, which stands in for a table that the model lacks: its partition. */
export function violationOf(model: Model, error: DatabaseError, written?: Entity): Violation | undefined {
  const mapped = entityOf(model, error);
  const entity = !mapped || (written && baseOf(written) === mapped) ? written : mapped;
  const noun = entity && !entity.internal ? entity.name : "row";
  switch (error.code) {
    case "23505":
    case "23P01":
      return clash(error, entity, noun);
    case "23001":
    case "23503":
      return brokenLink(error, mapped, written);
    case "23502":
      return missingValue(fieldsOf(entity, [error.column ?? ""]), noun);
    case "23514":
    case "44000":
      return failedCheck(error, entity, noun);
    default:
      return undefined;
  }
}

/** The other ways in which a write's values can be refused. In other statements these codes mean other things. */
export function refusalOfValues({ code = "" }: DatabaseError, { name }: Entity): Violation | undefined {
  const refused = (cause: string): Violation => ({ code: "BAD_USER_INPUT", cause, mend: "Change the value." });
  if (code.startsWith("22"))
    return refused(`A value of this ${name} is out of range for its column, or not of its type.`);
  if (code === "54000") return refused(`A value of this ${name} is too large for its index or its table.`);
  if (code === "P0001" || code.startsWith("23")) return refused(`A trigger in the database refused this ${name}.`);
  if (code === "42501")
    return { code: "FORBIDDEN", cause: `The database does not let this server write this ${name}.` };
  return undefined;
}

/** PostgreSQL's parsers for the types that a `String` field can hold in their text form. */
const TEXT_FORMS = /range|network|macaddr|bit_in|tsvector|tsquery|prssyntax|ltree|lsn/;

function malformedText({ code = "", routine = "" }: DatabaseError): Violation | undefined {
  if (!(code.startsWith("22") || code === "42601") || !TEXT_FORMS.test(routine)) return undefined;
  return {
    code: "BAD_USER_INPUT",
    cause: "A value is not in the text form of its column's SQL type.",
    mend: "Change the value.",
  };
}

function clash(error: DatabaseError, entity: Entity | undefined, noun: string): Violation {
  const key = familyOf(entity)
    .flatMap(allKeys)
    .find(({ constraint }) => constraint === error.constraint);
  const fields = key?.fields ?? fieldsOf(entity, columnsIn(error));
  const how = error.code === "23P01" ? "overlaps this one in" : "already has this";
  return {
    code: "CONFLICT",
    cause: `Another ${noun} ${how} ${namesOf(fields) ?? "key"}.`,
    mend: "Give another value.",
    fields,
  };
}

/** PostgreSQL gives one code, and names the table that holds the link, whichever end was written. */
function brokenLink(error: DatabaseError, holder: Entity | undefined, written: Entity | undefined): Violation {
  const owners = familyOf(holder ?? written).flatMap((entity) => shapeOf(entity).owners);
  const columns = columnsIn(error);
  const holds = (relation: OwnerRelation): boolean => sameFields(relation.fields, fieldsOf(relation.entity, columns));
  const named = owners.find(({ constraint }) => constraint === error.constraint);
  const isInsert = /^(insert|update) or /.test(error.message) ? error.message.startsWith("insert") : owners.some(holds);
  if (isInsert && error.code === "23503") {
    const relation = named ?? owners.find(holds);
    const fields = relation?.fields ?? fieldsOf(holder ?? written, columns);
    const cause = `There is no ${relation?.target.name ?? "row"} for this ${namesOf(fields) ?? "link"} to refer to.`;
    return { code: "NOT_FOUND", cause, mend: "Check the key.", fields };
  }
  const quoted = owners.filter(({ target }) => error.message.includes(`"${target.table.name}"`));
  const relation = holder && (named ?? (quoted.length === 1 ? quoted[0] : undefined));
  const users = holder && !holder.internal ? `${holder.name} rows` : "Rows of another table";
  const through = relation && !relation.hidden && !holder.internal ? ` through ${relation.name}` : "";
  const cause = `${users} still refer to this ${((relation ?? quoted[0])?.target ?? written)?.name ?? "row"}${through}.`;
  return { code: "IN_USE", cause, mend: "Delete or unlink them first." };
}

function missingValue(fields: readonly Field[], noun: string): Violation {
  const cause = `This ${noun} has no value for ${namesOf(fields) ?? "a required column that the API does not show"}.`;
  return {
    code: "BAD_USER_INPUT",
    cause,
    mend: fields[0]?.hidden === false ? "Give one." : "It needs a default or a hook.",
    fields,
  };
}

function failedCheck({ constraint }: DatabaseError, entity: Entity | undefined, noun: string): Violation {
  const family = familyOf(entity);
  const check = family.flatMap(({ checks }) => checks).find((one) => one.constraint === constraint);
  const madeFor = (purpose: string): Field | undefined =>
    family
      .flatMap(({ fields }) => fields)
      .find(
        ({ source, entity: { table } }) =>
          source.kind === "column" && physicalName([table.name, source.name, purpose], "check") === constraint,
      );
  const required = check ? undefined : madeFor("required");
  if (required) return missingValue([required], noun);
  const field = check ? check.field : madeFor("enum");
  const fields = field ? [field] : [];
  if (check?.message) return { code: "BAD_USER_INPUT", cause: check.message, fields };
  const subject = field && !field.hidden ? `${noun}.${field.name}` : `This ${noun}`;
  const cause = `${subject} does not pass ${constraint ? `the check "${constraint}"` : "a check of its table"}.`;
  return { code: "BAD_USER_INPUT", cause, mend: "Change the value.", fields };
}

function entityOf({ entities }: Model, { schema, table }: DatabaseError): Entity | undefined {
  const named = entities.filter((entity) => entity.table.name === table && baseOf(entity) === entity);
  return (
    named.find((entity) => entity.table.schema === schema) ?? named.find((entity) => entity.table.schema === undefined)
  );
}

function familyOf(entity: Entity | undefined): readonly Entity[] {
  if (!entity) return [];
  return entity.inheritance?.kind === "base" ? [entity, ...entity.inheritance.variants] : [entity];
}

/** From `Key (a, lower("B"))=(...)`, which reads the same in every language but for the first word. */
function columnsIn({ detail = "" }: DatabaseError): string[] {
  const list = /\((.*?)\)=\(/s.exec(detail)?.[1] ?? "";
  const words = [...list.matchAll(/"((?:[^"]|"")+)"|(?<![:\p{L}\p{N}_])([\p{L}\p{N}_$]+)(?![(\p{L}\p{N}_])/gu)];
  // A foreign key's columns come without quotes.
  return [...list.split(", "), ...words.map(([, quoted, bare]) => bare ?? quoted?.replaceAll('""', '"') ?? "")];
}

function fieldsOf(entity: Entity | undefined, columns: readonly string[]): Field[] {
  const fields = familyOf(entity).flatMap((one) => one.fields);
  const found = columns.flatMap(
    (column) => fields.find(({ source }) => source.kind === "column" && source.name === column) ?? [],
  );
  return [...new Set(found)];
}

function namesOf(fields: readonly Field[]): string | undefined {
  const names = fields.flatMap(({ name, hidden }) => (hidden ? [] : name));
  return names.length > 0 ? names.join(" and ") : undefined;
}
