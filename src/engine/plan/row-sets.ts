// Makes every `RowSet`. There are two ways to make a new one: `visibleRows` applies the viewer's row rules and leaves out
// deleted rows, and `rowsWithoutRules` does neither. The other functions derive one from another, and keep its condition.

import type { DeletedRows } from "../../core/api/deleted-rows";
import { allKeys } from "../../core/api/members";
import type { Entity, OwnerRelation, Relation, Tree } from "../../core/model/model";
import { allOf, ALWAYS, and, type Condition, NEVER, or } from "./condition";
import {
  fieldPairs,
  isDeleted,
  isVariant,
  leftTogether,
  neverIfForbidden,
  notDeleted,
  targetLink,
  unrestrictedField,
} from "./expressions";
import type { PlanContext } from "./planner";
import { exists, narrowed, type RowSet, rowsWithoutRules, withLink } from "./row-set";
import type { CallSource, DirectLink, NestedSource, RelationLink, RowSource, Walk } from "./rows";

export { narrowed, type RowSet, rowsWithoutRules, withLink };

/**
 * The rows of an entity that the viewer may read. Throws if no read rule applies to the viewer. `deleted` says which of
 * the deleted rows are among them.
 */
function visibleRows<L extends RowSource>(context: PlanContext, entity: Entity, link: L, deleted = NEVER): RowSet<L> {
  const { forms, access } = context;
  const visible = entity.internal ? ALWAYS : access.rows(entity, "READ");
  return rowsWithoutRules(entity, link, and(isVariant(forms, entity), or(notDeleted(forms, entity), deleted), visible));
}

/** With `deleted`, the context must have `accessToDeleted`. */
export function tableRows(context: PlanContext, entity: Entity, deleted?: DeletedRows): RowSet {
  const table = { kind: "table" } as const;
  if (!deleted) return visibleRows(context, entity, table);
  const deletable = context.access.rows(entity, "DELETE");
  if (deleted === "INCLUDE") return visibleRows(context, entity, table, deletable);
  return narrowed(visibleRows(context, entity, table, ALWAYS), and(isDeleted(context.forms, entity), deletable));
}

/** A function may return any row, whatever it runs as, so the viewer's rules apply to its result. */
export function resultRows<L extends CallSource | NestedSource>(
  context: PlanContext,
  entity: Entity,
  link: L,
): RowSet<L> {
  return visibleRows(context, entity, link);
}

export function relatedRows(context: PlanContext, relation: Relation): RowSet<RelationLink> {
  const open = context.access.member(relation, "READ");
  switch (relation.kind) {
    case "owner":
      return referencedRow(context, relation, open);
    case "inverse":
      return referencingRows(context, relation.owner, open, relation.target);
    case "junction": {
      const linked = context.access.member(relation.far, "READ");
      const junction = narrowed(referencingRows(context, relation.near, open, relation.junction), linked);
      const link = {
        kind: "junction",
        junction,
        pairs: fieldPairs(context.forms, relation.far.fields, relation.far.references),
      } as const;
      // Both ends of a many-to-many relation show the same pairs, so the rules of the other end apply too.
      const opposite = relation.target.relations.filter(
        (other) => other.kind === "junction" && other.near === relation.far && other.far === relation.near,
      );
      return narrowed(
        visibleRows(context, relation.target, link),
        allOf(opposite.map((other) => context.access.member(other, "READ"))),
      );
    }
  }
}

function referencedRow(context: PlanContext, relation: OwnerRelation, open: Condition): RowSet<DirectLink> {
  const { entity, target, onDelete, constraint } = relation;
  // Only a deleted row has such a link to another, and the link may be required.
  const showsDeleted = context.access.seesDeleted && entity.softDelete && constraint && onDelete !== "SET_NULL";
  return visibleRows(context, target, { ...targetLink(context.forms, relation), open }, showsDeleted ? ALWAYS : NEVER);
}

/** The rows whose foreign key refers to the enclosing row. Listing them reveals that key, so it must be readable. */
function referencingRows(
  context: PlanContext,
  owner: OwnerRelation,
  open: Condition,
  entity: Entity,
): RowSet<DirectLink> {
  const pairs = fieldPairs(context.forms, owner.references, owner.fields);
  const link: DirectLink = { kind: "direct", pairs, many: true, indexed: isIndexed(owner), open };
  const rows = visibleRows(context, entity, link, leftWithTarget(context, owner, entity));
  return narrowed(rows, context.access.member(owner, "READ"));
}

/** Under a field that asks for deleted rows, a deleted row lists those that were deleted with it. */
function leftWithTarget({ access, forms }: PlanContext, owner: OwnerRelation, entity: Entity): Condition {
  if (!access.seesDeleted || !entity.softDelete || !owner.target.softDelete) return NEVER;
  const link = leftTogether(forms, entity, targetLink(forms, owner), owner.target);
  const deletable = entity.restorable ? neverIfForbidden(() => access.rows(entity, "DELETE")) : ALWAYS;
  return and(exists(rowsWithoutRules(owner.target, link)), deletable);
}

function isIndexed({ entity, fields, index }: OwnerRelation): boolean {
  const leading = [
    ...allKeys(entity).map((key) => key.fields[0]),
    ...entity.indexes.map(({ parts, where, using }) => ((where ?? using) ? undefined : parts[0]?.field)),
  ];
  return index !== undefined || leading.some((field) => field && fields.includes(field));
}

export function walkOf(context: PlanContext, tree: Tree, direction: Walk["direction"], maxDepth?: number): Walk {
  // A variant walks the tree of its base, whose nodes can be of any variant.
  const { parent, children } = tree.parent.target.tree ?? tree;
  const step =
    direction === "up"
      ? referencedRow(context, parent, context.access.member(parent, "READ"))
      : referencingRows(context, parent, context.access.member(children, "READ"), children.target);
  return {
    direction,
    step,
    key: (parent.target.primaryKey?.fields ?? parent.references).map((field) =>
      unrestrictedField(context.forms, field),
    ),
    maxDepth,
  };
}
