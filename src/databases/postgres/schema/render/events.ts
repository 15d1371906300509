// The queue of jobs, and the triggers that add events to it.

import { defined } from "../../../../core/common/errors";
import { columnName } from "../../../../core/model/fields";
import { variantsOf, withVariants } from "../../../../core/model/inheritance";
import type { Entity, RowEvent, WriteAction } from "../../../../core/model/model";
import type { ValueForms } from "../../../../core/values/form";
import { JOB_FORMAT, rowShape } from "../../../../engine/jobs/stored";
import { planWhen, triggerForms } from "../../../../engine/jobs/when";
import type { OperationOf } from "../../../../engine/migrate/operations";
import { ALWAYS, and, type Condition } from "../../../../engine/plan/condition";
import { isVariant, notDeleted } from "../../../../engine/plan/expressions";
import { orderingsOf } from "../../../../engine/write/entity-info";
import { lines } from "../../../common/ddl";
import { loadPgBoss } from "../../jobs/pg-boss";
import { eventFunctionName, insertJobSql, JOBS, QUEUE, RENUMBERING_MARK, SCHEMA } from "../../jobs/tables";
import { conditionSql } from "../../read/condition";
import { storedSql } from "../../read/table";
import { quoteName, quoteText, raw, type Sql } from "../../sql";
import { sqlFormOf } from "../../values/sql-form";
import { postgresTypes } from "../../values/types";
import { doBlock, dollarQuoted, plpgsqlBlock, qualified } from "../ddl";
import { splitScript } from "../script";
import { TEXT_SETTINGS } from "./audit";

/** The queue outlives `@jobs`, and two branches may each add it, so it is created only if it is missing. */
export function createJobQueueSql(): string {
  const statements = splitScript(loadPgBoss().getConstructionPlans(SCHEMA))
    .statements.filter(({ sql, transactionControl }) => !transactionControl && !/^(SET|SELECT pg_advisory)/.test(sql))
    .map(({ sql }) => `${sql.trim().replace(/\n\s+/g, "\n  ")};`);
  const create = `SELECT ${SCHEMA}.create_queue(${quoteText(QUEUE)}, '{"policy": "standard"}');`;
  return doBlock([
    `IF to_regclass(${quoteText(JOBS)}) IS NULL THEN`,
    `EXECUTE ${dollarQuoted(`\n${[...statements, create].join("\n")}\n`)};`,
    "END IF;",
  ]);
}

function functionOf(event: string): string {
  return `${qualified({ schema: SCHEMA, name: eventFunctionName(event) })}()`;
}

/** The triggers go with their function, whatever their table is called by now. */
export function dropEventSql(name: string): string {
  return `DROP FUNCTION IF EXISTS ${functionOf(name)} CASCADE;`;
}

/**
 * The function runs with its owner's rights, so a role that may write the table needs no right to the queue. It keeps
 * the migration's search path, for the model's types and functions, with `pg_temp` last so that nothing there hides those.
 */
export function createEventSql({ event, digest }: OperationOf<"createEvent">): string {
  const name = functionOf(event.name);
  const table = qualified(event.entity.table);
  const trigger = (prefix: string, when: string, each: string) =>
    `CREATE TRIGGER ${quoteName(`espalier_${prefix}_${event.name}`)} ${when} ON ${table}\n  FOR EACH ${each} EXECUTE FUNCTION ${name};`;
  const fires = (action: WriteAction) => event.on.includes(action);
  const writes = [
    fires("CREATE") && "INSERT",
    (fires("UPDATE") || event.entity.softDelete !== undefined) && "UPDATE",
    fires("DELETE") && "DELETE",
  ];
  const path =
    "(SELECT string_agg(quote_ident(each), ', ') FROM unnest(current_schemas(false) || '{pg_temp}') AS each)";
  return lines([
    dropEventSql(event.name),
    `CREATE FUNCTION ${name} RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER`,
    `  ${TEXT_SETTINGS.map((setting) => `SET ${setting}`).join(" ")}`,
    `AS ${plpgsqlBlock(functionBody(event), { declare: "gone record" })};`,
    doBlock([`EXECUTE ${quoteText(`ALTER FUNCTION ${name} SET search_path = `)} || ${path};`]),
    `REVOKE ALL ON FUNCTION ${name} FROM PUBLIC;`,
    `COMMENT ON FUNCTION ${name} IS ${quoteText(digest)};`,
    trigger("event", `AFTER ${writes.filter(Boolean).join(" OR ")}`, "ROW"),
    fires("DELETE") && trigger("truncate", "BEFORE TRUNCATE", "STATEMENT"),
  ]);
}

function functionBody(event: RowEvent): string[] {
  const { entity, name } = event;
  const forms = triggerForms(postgresTypes);
  const when = planWhen(forms, event);
  const isLive = notDeleted(forms, entity);
  const matches = and(isLive, isVariant(forms, entity), when);
  const queue = (action: WriteAction, tests: readonly string[], before?: string, after?: string): string[] => {
    if (!event.on.includes(action)) return [];
    const head = quoteText(JSON.stringify({ format: JOB_FORMAT, name, action }));
    const [was, is] = [before, after].map((row) => (row === undefined ? "NULL" : rowSql(forms, entity, row)));
    const data = `${head}::jsonb || jsonb_build_object(\n    'before', ${String(was)},\n    'after', ${String(is)})`;
    return [
      `IF ${tests.filter((each) => each !== "true").join("\n    AND ") || "true"} THEN`,
      `  ${insertJobSql(data)};`,
      "END IF;",
    ];
  };
  // A soft delete counts as a DELETE and a restore as a CREATE, so the purge of a deleted row fires nothing.
  const lacks = (row: string, operation: string) =>
    `(TG_OP = '${operation}'${isLive === ALWAYS ? "" : ` OR NOT ${test(isLive, row)}`})`;
  const begins = when === ALWAYS ? [test(isLive, "OLD")] : [test(isLive, "OLD"), `NOT ${test(matches, "OLD")}`];
  const ofTruncate = queue("DELETE", [test(matches, "gone")], "gone");
  return [
    ...(ofTruncate.length > 0
      ? [
          "IF TG_OP = 'TRUNCATE' THEN",
          "FOR gone IN EXECUTE format('SELECT * FROM %s', TG_RELID::regclass) LOOP",
          ...ofTruncate,
          "END LOOP;",
          "RETURN NULL;",
          "END IF;",
        ]
      : []),
    ...queue("CREATE", ["TG_OP <> 'DELETE'", lacks("OLD", "INSERT"), test(matches, "NEW")], undefined, "NEW"),
    ...queue("DELETE", ["TG_OP <> 'INSERT'", lacks("NEW", "DELETE"), test(matches, "OLD")], "OLD"),
    ...queue("UPDATE", ["TG_OP = 'UPDATE'", ...begins, test(matches, "NEW"), ...changeTests(entity)], "OLD", "NEW"),
    "RETURN NULL;",
  ];
}

/** An update counts if it changes a mapped column, unless it only makes room for another row's position. */
function changeTests(entity: Entity): string[] {
  const members = withVariants(entity);
  const columns = new Set(
    members.flatMap(({ fields }) =>
      fields.flatMap(({ source, retired }) => (source.kind === "column" && !retired ? source.name : [])),
    ),
  );
  const textsOf = (row: string) =>
    `ARRAY[${[...columns].map((name) => `${row}.${quoteName(name)}::text COLLATE "C"`).join(", ")}]`;
  const differs = `${textsOf("OLD")} IS DISTINCT FROM ${textsOf("NEW")}`;
  const positions = members.flatMap(orderingsOf).map(({ field }) => quoteName(columnName(field)));
  if (positions.length === 0) return [differs];
  const moved = [...new Set(positions)].map((name) => `OLD.${name} IS DISTINCT FROM NEW.${name}`).join(" OR ");
  return [differs, `NOT ((${moved}) AND strpos(current_query(), ${quoteText(RENUMBERING_MARK)}) > 0)`];
}

/** A `StoredRow`, of the variant that the row has. */
function rowSql(forms: ValueForms, entity: Entity, row: string): string {
  const of = (concrete: Entity): string => {
    const shape = rowShape(concrete);
    const texts = shape.fields.map(({ name }) => {
      const field = defined(
        concrete.fields.find((each) => each.name === name),
        "a field",
      );
      if (field.source.kind === "extra") return "NULL";
      return `(${inline(sqlFormOf(forms.of(field)).read(storedSql(field, raw(row))))})::text COLLATE "C"`;
    });
    return `${quoteText(JSON.stringify(shape))}::jsonb\n      || jsonb_build_object('texts', ARRAY[${texts.join(", ")}]::text[])`;
  };
  const cases = variantsOf(entity).map((variant) => `WHEN ${test(isVariant(forms, variant), row)} THEN ${of(variant)}`);
  return cases.length === 0 ? of(entity) : `(CASE ${cases.join("\n      ")}\n      ELSE ${of(entity)} END)`;
}

/** It is never null, so it can be negated. */
function test(condition: Condition, row: string): string {
  return condition === ALWAYS ? "true" : `((${inline(conditionSql(condition, raw(row)))}) IS TRUE)`;
}

/** DDL takes no parameters, so each becomes a literal. */
function inline(fragment: Sql): string {
  let text = "";
  fragment.write((part) => {
    const value = typeof part === "string" ? undefined : typeof part.value === "function" ? part.value([]) : part.value;
    text += typeof part === "string" ? part : typeof value === "string" ? quoteText(value) : "NULL";
  });
  return text;
}
