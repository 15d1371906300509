// The SQL that calls a function, and that turns its result into rows for the rest of a statement.

import { defined } from "../../../core/common/errors";
import { columnName } from "../../../core/model/fields";
import type { Entity, Field } from "../../../core/model/model";
import { type CatalogParameter, type CatalogValue, onlyOutput } from "../../../engine/functions/catalog";
import { KEYS } from "../../../engine/plan/inputs";
import type { CallSource, NestedSource } from "../../../engine/plan/rows";
import { EMPTY, join, lazy, literal, name, param, raw, sql, type Sql } from "../sql";
import { cast } from "../values/casts";
import { refusingPadding } from "../values/lossless-write";
import { textInUtc } from "../values/ranges";
import { sqlFormOf } from "../values/sql-form";
import {
  addedName,
  CALL_MARK,
  exactly,
  POSITION,
  SOURCE,
  type SqlRow,
  type TableRow,
  tableRowOf,
  WHOLE_ROW,
  withWholeRow,
} from "./table";

/** The rows of a call or of a nested column, as an item of `FROM` that has the columns of `entity`. */
export function resultSql(entity: Entity, source: CallSource | NestedSource, outer: SqlRow, row: TableRow): Sql {
  const position = () => (row.uses?.position ? [sql`row_number() OVER () AS ${addedName(POSITION)}`] : []);
  const select = (columns: () => readonly Sql[], from: Sql) =>
    lazy(() => sql`(SELECT ${join([...columns(), ...position()])} FROM ${from})`);

  /** `query` gives each row as one composite value, in the column `item`. */
  const composites = (query: Sql, known: readonly CatalogValue[] = []): Sql => {
    const item = sql`_rows.item`;
    // A row of a table cannot be all nulls, which is how PL/pgSQL often returns "none".
    const exists = entity.internal ? sql`${item} IS DISTINCT FROM NULL` : sql`NOT (${item} IS NULL)`;
    const columns = () =>
      entity.internal
        ? resultColumns(entity, row, known, (column) => sql`(${item}).${name(column)}`)
        : [sql`(${item}).*`, sql`${item} AS ${addedName(WHOLE_ROW)}`];
    return select(columns, sql`(${query}) _rows(item) WHERE ${exists}`);
  };
  const itemsOf = (value: Sql, list: boolean) => (list ? sql`unnest(${value})` : value);
  if (source.kind === "nested")
    return composites(sql`SELECT ${itemsOf(tableRowOf(outer).column(source.column), source.list)}`);

  const { found, outputIsRow, value } = source.bound;
  const outputs = sql`(${source.done ? returnedSql(source) : outputsSql(source, outer)}) _outputs`;
  const output = (column: string) => sql`_outputs.${name(column)}`;
  const only = onlyOutput(found);
  if (value) {
    const column = columnName(value);
    return select(() => [sql`${only ? output(column) : sql`true`} AS ${name(column)}`], outputs);
  }
  if (!outputIsRow || !only) return select(() => resultColumns(entity, row, found.outputs, output), outputs);

  const items = sql`SELECT ${itemsOf(output(only.name), only.type.list)} FROM ${outputs}`;
  const general = composites(items, only.type.row?.columns);
  if (entity.internal || source.done || !found.returnsSet) return general;
  // PostgreSQL can merge an SQL function in FROM with the rest of the statement, so that filters use its indexes.
  const merged = sql`(${withWholeRow(callSql(source, outer))} WHERE NOT (${SOURCE} IS NULL))`;
  return lazy(() => (row.uses?.position ? general : merged));
}

/** The columns of a result type that the statement uses. Values are cast to the types that their fields expect. */
function resultColumns(
  entity: Entity,
  row: TableRow,
  known: readonly CatalogValue[],
  valueOf: (column: string) => Sql,
): Sql[] {
  return [...(row.uses?.columns ?? [])].map((column) => {
    const field = entity.fields.find((each) => columnName(each) === column);
    const type = known.find((each) => each.name === column)?.type;
    const isText = field?.format.type === "text" && !type?.list;
    const value = (isText ? textInUtc(type?.value?.format.type, valueOf(column)) : undefined) ?? valueOf(column);
    return sql`${field ? converted(field, value) : value} AS ${name(column)}`;
  });
}

function converted(field: Field, value: Sql): Sql {
  return cast(exactly(field, value), field.format.type + (field.list ? "[]" : ""));
}

/** A query that calls a function, and has a column for each of its outputs. */
export function outputsSql(source: CallSource, outer: SqlRow): Sql {
  const { outputs } = source.bound.found;
  // In the select list, a composite result stays one value. OFFSET keeps each use of it from calling the function again.
  const from = sql`FROM (SELECT ${callSql(source, outer)} AS result OFFSET 0) _call`;
  if (outputs.length < 2) return sql`SELECT _call.result AS ${name(outputs[0]?.name ?? "nothing")} ${from}`;
  const columns = outputs.map((output) => sql`(_call.result).${name(output.name)}`);
  return sql`SELECT ${join(columns)} ${from} WHERE _call.result IS DISTINCT FROM NULL`;
}

/** Like `outputsSql`, for the texts that a call in an earlier statement returned. */
function returnedSql({ bound }: CallSource): Sql {
  const rows = param((bindings) => JSON.stringify(bindings[KEYS]));
  const columns = bound.found.outputs.map(
    (output, index) => sql`${cast(sql`_returned ->> ${literal(index)}`, output.type.base)} AS ${name(output.name)}`,
  );
  return sql`SELECT ${join(columns)} FROM json_array_elements(${rows}::json) _returned`;
}

/** The value of each parameter that the call gives one, cast to its type so that no other overload fits. */
export function parameterValues({ bound, operands }: CallSource, outer: SqlRow): Map<CatalogParameter, Sql> {
  const values = new Map<CatalogParameter, Sql>();
  if (bound.rowParameter) values.set(bound.rowParameter, tableRowOf(outer).wholeRow());
  bound.arguments.forEach(({ parameter, form }, index) => {
    const operand = operands[index];
    if (operand === undefined) return;
    const value =
      operand === null ? sql`NULL` : refusingPadding(form.spec, sqlFormOf(form).write(sql`${param(operand)}::text`));
    values.set(parameter, cast(value, parameter.type.declared));
  });
  return values;
}

export function callSql(source: CallSource, outer: SqlRow, values = parameterValues(source, outer)): Sql {
  const { found, overloaded } = source.bound;
  // Only a call by name can leave out any parameter. In other calls, the defaults are written out.
  const byName = !overloaded && found.parameters.every(({ name, mode }) => name !== undefined && mode !== "variadic");
  const list = found.parameters.flatMap((parameter) => {
    const { mode, type } = parameter;
    const given = mode === "output" ? cast(sql`NULL`, type.declared) : values.get(parameter);
    if (byName) return given ? sql`${name(parameter.name)} => ${given}` : [];
    const value = given ?? cast(raw(defined(parameter.default, "a default")), type.declared);
    return sql`${mode === "variadic" ? sql`VARIADIC ` : EMPTY}${value}`;
  });
  return sql`${raw(CALL_MARK)}${name(found.schema, found.name)}(${join(list)})`;
}
