import { groupBy } from "../../common/group-by";
import type { Entity, Model } from "../../model/model";
import { modifyStatement, type Column, type Modification, type Update } from "../../sql/write/modify";
import type { Row, Text } from "../graph";
import { errorAt } from "../place";
import { nth, primaryKeys, textsByName, type Question } from "../questions";
import type { WriteScope } from "../scope";
import { referencedFields, shapeOf } from "../shape";

interface Part {
  readonly modification: Modification;
  readonly rows: readonly Row[];
}

/** Writes the rows in one statement, and notes what it did in them. */
export function writeQuestion(scope: WriteScope, rows: readonly Row[]): Question {
  const parts = [...groupBy(rows, partName).values()].map((group) => partOf(scope.model, group));
  parts.sort((one, other) => turnOf(nth(one.rows, 1)) - turnOf(nth(other.rows, 1)));
  return {
    statement: modifyStatement(
      scope.forms,
      parts.map((part) => part.modification),
    ),
    size: rows.length,
    answer: ([cells = []]) =>
      parts.forEach((part, index) => noteResult(part, JSON.parse(cells[index] ?? "[]") as unknown[])),
  };
}

/** What frees a unique key goes before what may take it. */
export function turnOf(row: Row): number {
  if (row.deleted) return 0;
  if (row.state !== "stored") return 3;
  return row.links.some(({ target }) => target === null) ? 1 : 2;
}

function partName(row: Row): string {
  return row.state === "stored" ? `${turnOf(row)} ${row.entity.name}` : insertKind(row);
}

/** Rows can share an INSERT if they leave the same fields to PostgreSQL. */
export function insertKind({ entity, values }: Row): string {
  let kind = entity.name;
  for (const { name } of shapeOf(entity).madeInSql) if (values.has(name)) kind += ` ${name}`;
  return kind;
}

function partOf(model: Model, rows: Row[]): Part {
  const { entity, state, deleted } = nth(rows, 1);
  if (deleted) return { rows, modification: { kind: "delete", entity, keys: primaryKeys(entity, rows) } };
  if (state === "stored") return { rows, modification: updateOf(entity, rows) };
  rows.sort((one, other) => one.index - other.index);
  const returning = referencedFields(model, entity);
  return {
    rows,
    modification: { kind: "insert", entity, size: rows.length, columns: columnsOf(entity, rows), returning },
  };
}

export function updateOf(entity: Entity, rows: readonly Row[]): Update {
  const { stamped } = shapeOf(entity);
  const touched = rows.map((row) => stamped && row.touched);
  return {
    kind: "update",
    entity,
    keys: primaryKeys(entity, rows),
    columns: columnsOf(entity, rows),
    touched,
    stamps: true,
  };
}

function columnsOf(entity: Entity, rows: readonly Row[]): Column[] {
  const given = shapeOf(entity).columns.filter(({ name }) => rows.some(({ values }) => values.has(name)));
  return given.map((field) => ({ field, texts: rows.map(({ values }) => values.get(field.name)) }));
}

function noteResult({ modification, rows }: Part, results: readonly unknown[]): void {
  const { kind, entity } = modification;
  if (kind === "update") {
    for (const row of rows) row.changed = row.touched;
    for (const ordinal of results) nth(rows, Number(ordinal)).changed = true;
  } else if (results.length !== rows.length) {
    const message = `A trigger or a policy of the database kept some ${entity.name} from being ${kind === "insert" ? "created" : "deleted"}.`;
    throw errorAt(rows.length === 1 ? rows[0]?.at : undefined, "FORBIDDEN", message);
  } else if (kind === "insert") {
    rows.forEach((row, index) => (row.stored = textsByName(modification.returning, results[index] as Text[], 0)));
  }
}
