import { allKeys } from "../../core/api/members";
import { defined } from "../../core/common/errors";
import type { Entity, Field, OwnerRelation, Relation, Tree } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import { ALWAYS, allOf, and, type Condition } from "./condition";
import type { PlanContext } from "./context";
import { isVariant, plainField } from "./expressions";
import type { DirectLink, RowSource, FieldPair, RelationLink, RowSet, Walk } from "./rows";

/** Every reference to a table is made here, so that none can miss the viewer's rules. */
function rowsOf<L extends RowSource>(context: PlanContext, entity: Entity, link: L): RowSet & { link: L } {
  const visible = entity.internal ? ALWAYS : context.access.rows(entity, "READ");
  return { entity, link, where: and(isVariant(context.forms, entity), visible) };
}

export function tableRows(context: PlanContext, entity: Entity): RowSet {
  return rowsOf(context, entity, { kind: "table" });
}

export function narrowed<R extends RowSet>(rows: R, condition: Condition): R {
  return condition === ALWAYS ? rows : { ...rows, where: and(rows.where, condition) };
}

export function relatedRows(context: PlanContext, relation: Relation): RowSet & { link: RelationLink } {
  const open = context.access.member(relation, "READ");
  switch (relation.kind) {
    case "owner":
      return ownedBy(context, relation, open);
    case "inverse":
      return holdersOf(context, relation.owner, open, relation.target);
    case "junction": {
      const linked = context.access.member(relation.far, "READ");
      const junction = narrowed(holdersOf(context, relation.near, open, relation.junction), linked);
      const link = { kind: "junction", junction, pairs: pairsOf(context, relation.far) } as const;
      // Both ends show the same links.
      const opposite = relation.target.relations.filter(
        (other) => other.kind === "junction" && other.near === relation.far && other.far === relation.near,
      );
      return narrowed(
        rowsOf(context, relation.target, link),
        allOf(opposite.map((other) => context.access.member(other, "READ"))),
      );
    }
  }
}

function ownedBy(context: PlanContext, relation: OwnerRelation, open: Condition): RowSet & { link: DirectLink } {
  const pairs = pairsOf(context, relation);
  return rowsOf(context, relation.target, { kind: "direct", pairs, many: false, indexed: true, open });
}

/** The rows that hold a link to the enclosing one. Listing them shows the link, so it must be readable. */
function holdersOf(
  context: PlanContext,
  owner: OwnerRelation,
  open: Condition,
  holder: Entity,
): RowSet & { link: DirectLink } {
  const pairs = zip(context.forms, owner.references, owner.fields);
  const rows = rowsOf<DirectLink>(context, holder, {
    kind: "direct",
    pairs,
    many: true,
    indexed: isIndexed(owner),
    open,
  });
  return narrowed(rows, context.access.member(owner, "READ"));
}

function pairsOf({ forms }: PlanContext, relation: OwnerRelation): FieldPair[] {
  return zip(forms, relation.fields, relation.references);
}

function zip(forms: ValueForms, near: readonly Field[], far: readonly Field[]): FieldPair[] {
  return near.map((field, index) => ({
    near: plainField(forms, field),
    far: plainField(forms, defined(far[index], "as many references as fields")),
  }));
}

function isIndexed({ entity, fields, index }: OwnerRelation): boolean {
  const leading = [
    ...allKeys(entity).map((key) => key.fields[0]),
    ...entity.indexes.map(({ parts }) => parts[0]?.field),
  ];
  return index !== undefined || leading.some((field) => field && fields.includes(field));
}

export function walkOf(context: PlanContext, tree: Tree, direction: Walk["direction"], maxDepth?: number): Walk {
  // A variant walks its base's tree, whose nodes are of any variant.
  const { parent, children } = tree.parent.target.tree ?? tree;
  const step =
    direction === "up"
      ? ownedBy(context, parent, context.access.member(parent, "READ"))
      : holdersOf(context, parent, context.access.member(children, "READ"), children.target);
  return {
    direction,
    step,
    key: (parent.target.primaryKey?.fields ?? parent.references).map((field) => plainField(context.forms, field)),
    maxDepth,
  };
}
