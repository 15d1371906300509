import type { Entity } from "../model/model";
import { ALWAYS, and, type Condition } from "../plan/condition";
import { matchingStatement } from "../sql/write/select";
import { refuseEmptyParts } from "./bulk-guard";
import { checkCopies } from "./bulk-size";
import { fieldsToRead } from "./find/found";
import { addRow, createGraph, type Row } from "./graph";
import type { Mention } from "./input/naming";
import type { InputObject } from "./input/object";
import { mentionOf, RowReader } from "./input/rows";
import { badInputAt, errorAt, inside } from "./place";
import { textsByName } from "./questions";
import type { WriteScope } from "./scope";
import type { Write } from "./write";

const WHERE = inside(undefined, "where");
const AT_MOST = inside(undefined, "atMost");

/** Locks the rows that `updateProducts` or `deleteProducts` matches, and reads the input into each. */
export async function readMatching(
  write: Write,
  entity: Entity,
  action: "update" | "delete",
  args: InputObject,
): Promise<Row[]> {
  const { graph, found } = write;
  const { scope } = graph;
  const { filter, atMost } = guardsOf(scope, entity, args);
  const input = action === "update" ? mentionOf(entity, args.input, inside(undefined, "input"), "update") : undefined;

  // A trial shows what the input needs, and refuses a bad one even if no row matches.
  const trial = createGraph(scope);
  const sample = addRow(trial, entity, undefined, "find");
  if (input) new RowReader(trial).change(sample, input);
  await write.trees.takeFor(trial);

  const fields = fieldsToRead(scope, entity, [sample]);
  const visible = and(scope.access.rows(entity, "READ"), filter);
  const most = Math.min(atMost, scope.remaining("writeRows"), Number.MAX_SAFE_INTEGER - 1);
  const lock = input ? "NO KEY UPDATE" : "UPDATE";
  const matches = await scope.session.query(
    matchingStatement(scope.forms, { entity, fields, visible, lock }, most + 1),
  );
  if (matches.length > atMost) {
    throw errorAt(
      AT_MOST,
      "LIMIT_EXCEEDED",
      `More than ${atMost} ${entity.name} rows match. Narrow where, or raise atMost.`,
    );
  }
  checkCopies(trial, sample, matches.length);

  const rows = matches.map((cells) => {
    const row = addRow(graph, entity, undefined, "find");
    row.updated = input !== undefined;
    row.deleted = input === undefined;
    found.add(row, textsByName(fields, cells, 0));
    return row;
  });
  if (input) changeAll(write, rows, input);
  return rows;
}

/** A row that the input links to, or creates and links to, is one row for all of them. */
function changeAll({ reader }: Write, [first, ...others]: readonly Row[], mention: Mention): void {
  if (!first) return;
  reader.change(first, mention);
  const shared = new Set(first.links.map(({ relation }) => relation.name));
  const input = Object.fromEntries(Object.entries(mention.input).filter(([name]) => !shared.has(name)));
  for (const row of others) {
    row.links.push(...first.links);
    reader.change(row, { ...mention, input });
  }
}

function guardsOf(
  scope: WriteScope,
  entity: Entity,
  { where, atMost, all }: InputObject,
): { filter: Condition; atMost: number } {
  const given = (value: unknown): boolean => value !== undefined && value !== null;
  if (all === true && where === undefined && !given(atMost)) return { filter: ALWAYS, atMost: Infinity };
  if (all === true || !given(where) || !given(atMost)) {
    const at = all === true ? inside(undefined, "all") : given(where) ? AT_MOST : WHERE;
    throw badInputAt(at, "Give where and atMost; or, to write every row, all: true alone.");
  }
  if (typeof atMost !== "number" || !Number.isInteger(atMost) || atMost < 0)
    throw badInputAt(AT_MOST, "atMost must be 0 or more.");
  refuseEmptyParts(entity, where, WHERE);
  return { filter: scope.filter(entity, where, ["where"]), atMost };
}
