// Plans a `Connection` field, with the paging arguments of the Relay specification.

import { isShown } from "../../core/api/members";
import { badInput, EspalierError } from "../../core/common/errors";
import type { Field } from "../../core/model/model";
import { ALWAYS } from "./condition";
import { orderSignature, planKeyset } from "./cursor";
import { planOrder } from "./order";
import type { ConnectionOutput, Output, PageField } from "./outputs";
import { type Arguments, countArgument, type Planner, planObject, type SelectedField } from "./planner";
import type { RowSet } from "./row-sets";
import type { OrderTerm } from "./rows";

const DEFAULT_PAGE_SIZE = 100;
/** The test for rows after a cursor grows with the square of the number of order terms. */
const MAX_TERMS = 32;

export function planConnection(
  planner: Planner,
  rows: RowSet,
  selected: SelectedField,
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

  const pageField = (name: string): Output => {
    if (/cursor/i.test(name)) assertKeyReadable(planner, rows);
    return { kind: "pageField", name: name as PageField };
  };
  const node = ({ nodes }: SelectedField) => planner.row(rows.entity, nodes);
  const object = planObject(planner, selected, (name, part) => {
    if (name === "nodes") return { kind: "page", item: node(part) };
    if (name === "pageInfo") return planObject(planner, part, pageField);
    if (name !== "edges") return pageField(name);
    return {
      kind: "page",
      item: planObject(planner, part, (key, inner) => (key === "node" ? node(inner) : pageField(key))),
    };
  });

  const page = backward
    ? { order: order.map(reversed), size: last ?? DEFAULT_PAGE_SIZE, start: before, end: after }
    : { order, size: first ?? DEFAULT_PAGE_SIZE, tail: last, start: after, end: before };
  const encrypted = planner.cursorCipher !== undefined && order.some(isHidden);
  return { kind: "connection", rows, signature, encrypted, backward, object, ...page };
}

export function reversed(term: OrderTerm): OrderTerm {
  return { ...term, descending: !term.descending, nullsFirst: !term.nullsFirst };
}

/**
 * Whether a cursor would reveal a `@hidden` field, which can only be the key or a tree's position. The terms that a
 * client asks for are null wherever a rule withholds them.
 */
function isHidden({ value }: OrderTerm): boolean {
  return value.kind === "field" && !isShown(value.field);
}

/** Every cursor contains the primary key, so the viewer must be allowed to read it. */
function assertKeyReadable({ access }: Planner, { entity }: RowSet): void {
  if (entity.primaryKey?.fields.every((field) => access.member(field, "READ") === ALWAYS)) return;
  const message = `Cursors hold the key of ${entity.name}, which you may not read on every row. Use limit and offset.`;
  throw new EspalierError("FORBIDDEN", message);
}
