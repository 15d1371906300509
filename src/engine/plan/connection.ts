import { isShown } from "../../core/api/members";
import { badInput, EspalierError } from "../../core/common/errors";
import type { Field } from "../../core/model/model";
import { ALWAYS } from "./condition";
import { orderSignature, planKeyset } from "./cursor";
import { planOrder } from "./order";
import type { ConnectionOutput, Output, PageFact } from "./outputs";
import { type Arguments, countArgument, type Planner, planObject, type Selected } from "./planner";
import type { OrderTerm, RowSet } from "./rows";

const DEFAULT_PAGE = 100;
/** A page past a cursor takes a range for each term, and each range repeats the terms. */
const MAX_TERMS = 32;

export function planConnection(
  planner: Planner,
  rows: RowSet,
  selected: Selected,
  args: Arguments,
  position: Field | undefined,
): ConnectionOutput {
  const order = planOrder(planner, rows.entity, args.orderBy, position);
  if (order.length > MAX_TERMS)
    throw badInput(`A connection is ordered by at most ${MAX_TERMS} fields, its key included. Give fewer.`, [
      "orderBy",
    ]);
  const signature = orderSignature(rows.entity, order);
  const [first, last] = [countArgument(planner, args, "first"), countArgument(planner, args, "last")];
  const [after, before] = ["after", "before"].map((name) => planKeyset(planner, args[name], name, order, signature));
  if (after ?? before) assertKeyReadable(planner, rows);
  const backward = first === undefined && (last !== undefined || (before !== undefined && after === undefined));

  const fact = (name: string): Output => {
    if (/cursor/i.test(name)) assertKeyReadable(planner, rows);
    return { kind: "pageFact", fact: name as PageFact };
  };
  const node = ({ nodes }: Selected) => planner.row(rows.entity, nodes);
  const object = planObject(planner, selected, (name, part) => {
    if (name === "nodes") return { kind: "page", item: node(part) };
    if (name === "pageInfo") return planObject(planner, part, fact);
    if (name !== "edges") return fact(name);
    return {
      kind: "page",
      item: planObject(planner, part, (key, inner) => (key === "node" ? node(inner) : fact(key))),
    };
  });

  const page = backward
    ? { order: order.map(reversed), size: last ?? DEFAULT_PAGE, start: before, end: after }
    : { order, size: first ?? DEFAULT_PAGE, tail: last, start: after, end: before };
  const encrypted = planner.cursorCipher !== undefined && order.some(isHidden);
  return { kind: "connection", rows, signature, encrypted, backward, object, ...page };
}

export function reversed(term: OrderTerm): OrderTerm {
  return { ...term, descending: !term.descending, nullsFirst: !term.nullsFirst };
}

/** Only the key and a tree's position can be. A term that the client asked for is null wherever a rule withholds it. */
function isHidden({ value }: OrderTerm): boolean {
  return value.kind === "field" && !isShown(value.field);
}

/** A cursor holds the primary key. */
function assertKeyReadable({ access }: Planner, { entity }: RowSet): void {
  if (entity.primaryKey?.fields.every((field) => access.member(field, "READ") === ALWAYS)) return;
  const message = `Cursors hold the key of ${entity.name}, which you may not read on every row. Use limit and offset.`;
  throw new EspalierError("FORBIDDEN", message);
}
