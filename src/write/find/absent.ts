import { groupBy } from "../../common/group-by";
import { sameFields } from "../../model/fields";
import type { Field } from "../../model/model";
import { holds, real, type Graph, type Row } from "../graph";
import { baseOf, shapeOf } from "../shape";
import { identity, supplies, textOf } from "../texts";
import { merge } from "./merge";

/** Makes one row of those that are not in the database and that the input names by one key. */
export function mergeAbsent(graph: Graph): void {
  const unknown = graph.rows.filter(({ state }) => state === "absent" || state === "assumed");
  const searches = [...groupBy(unknown, (row) => baseOf(row.entity))].flatMap(([entity, rows]) =>
    rows.length < 2 ? [] : keysInUse(rows).map((fields) => ({ entity, rows, fields })),
  );
  // A key that holds a link may only prove equal once the targets have.
  const linked = searches.some(({ entity, fields }) => fields.some(({ name }) => shapeOf(entity).linkFields.has(name)));
  const numbers = new Map<Row, number>();
  let merged: boolean;
  do merged = searches.map(({ rows, fields }) => mergeByKey(graph, rows, fields, numbers)).includes(true);
  while (merged && linked);
}

function keysInUse(rows: readonly Row[]): (readonly Field[])[] {
  const used = [...new Set(rows.map((row) => row.locator?.fields))].filter((fields) => fields !== undefined);
  return used.filter((fields, index) => used.findIndex((other) => sameFields(other, fields)) === index);
}

function mergeByKey(graph: Graph, rows: readonly Row[], fields: readonly Field[], numbers: Map<Row, number>): boolean {
  const namedBy = ({ locator }: Row): boolean =>
    !!locator && (locator.fields === fields || sameFields(locator.fields, fields));
  const index = new Map<string, Row>();
  let merged = false;
  const visit = (row: Row, named: boolean): void => {
    const key = identityOf(graph, row, fields, numbers);
    if (key === undefined) return;
    const known = index.get(key);
    if (!known && named) index.set(key, row);
    if (!known) return;
    const [into, from] = [real(known), real(row)];
    // Two rows that are each plainly new clash, which is for the database to say.
    const distinct = !named && into.intent === "create" && from.intent === "create";
    if (into === from || distinct || areOtherVariants(into, from)) return;
    merge(graph.scope, into, from);
    merged = true;
  };
  for (const row of rows) if (namedBy(row)) visit(row, true);
  for (const row of rows) if (!namedBy(row) && row.state === "absent") visit(row, false);
  return merged;
}

function areOtherVariants({ entity }: Row, { entity: other }: Row): boolean {
  return entity !== other && baseOf(entity) !== entity && baseOf(other) !== other;
}

/** A part of the key that a new row has yet to supply is told by that row's number. */
function identityOf(
  { scope }: Graph,
  row: Row,
  fields: readonly Field[],
  numbers: Map<Row, number>,
): string | undefined {
  const parts = fields.map((field) => {
    const text = row.locator?.texts[row.locator.fields.indexOf(field)] ?? textOf(scope, row, field);
    const target = text === undefined && real(row).links.find((link) => holds(link) && supplies(link, field))?.target;
    if (!target) return text;
    if (!numbers.has(real(target))) numbers.set(real(target), numbers.size);
    return `\0${String(numbers.get(real(target)))}`;
  });
  return parts.every((part) => typeof part === "string") ? identity(parts) : undefined;
}
