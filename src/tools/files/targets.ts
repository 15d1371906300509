import type { Entity, Field, OwnerRelation, Relation } from "../../core/model/model";
import { finder } from "./names";

/** What a column's name can stand for. */
export type Target =
  | { readonly kind: "field"; readonly field: Field }
  /** `category.slug` */
  | { readonly kind: "link"; readonly relation: OwnerRelation; readonly field: Field }
  | { readonly kind: "relation"; readonly relation: Relation };

export function targetName(target: Target): string {
  if (target.kind === "field") return target.field.name;
  return target.kind === "link" ? `${target.relation.name}.${target.field.name}` : target.relation.name;
}

export function targetsOf(entity: Entity): Target[] {
  const live = <T extends Field | Relation>(members: readonly T[]) => members.filter(({ retired }) => !retired);
  return [
    ...live(entity.fields).map((field) => ({ kind: "field", field }) as const),
    ...live(entity.relations).flatMap((relation): Target[] => [
      { kind: "relation", relation },
      ...(relation.kind === "owner"
        ? live(relation.target.fields).map((field) => ({ kind: "link", relation, field }) as const)
        : []),
    ]),
  ];
}

function fieldNames({ name, source, label }: Field): (string | undefined)[] {
  return [name, source.kind === "column" ? source.name : undefined, label];
}

function namesOf(target: Target): (string | undefined)[] {
  if (target.kind === "field") return fieldNames(target.field);
  const { name, label } = target.relation;
  if (target.kind === "relation") return [name, undefined, undefined, label];
  const dotted = [name, label].flatMap((outer) =>
    fieldNames(target.field).map((inner) => outer && inner && `${outer}.${inner}`),
  );
  // "Category slug", unless a field has that name.
  return [...dotted, `${name} ${target.field.name}`];
}

/** Finds a header's target by field name, column name or label. */
export function targetFinder(entity: Entity): (header: string) => readonly Target[] {
  return finder(targetsOf(entity), namesOf);
}
