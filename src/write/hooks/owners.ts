import type { Entity } from "../../model/model";
import type { Graph } from "../graph";
import type { EntityHooks, WriteScope } from "../scope";
import { baseOf } from "../shape";

/** A variant's rows meet its base's hooks and then its own. */
export function hookOwners(entity: Entity): readonly Entity[] {
  return baseOf(entity) === entity ? [entity] : [baseOf(entity), entity];
}

export function hasHooks({ hooks }: WriteScope, entity: Entity, ...moments: (keyof EntityHooks)[]): boolean {
  const defines = (own: EntityHooks): boolean => moments.length === 0 || moments.some((moment) => moment in own);
  return hooks.size > 0 && hookOwners(entity).some(({ name }) => hooks.get(name)?.some(defines));
}

/** The entities among the graph's that have such hooks, or any hooks. */
export function hookedEntities({ scope, rows }: Graph, ...moments: (keyof EntityHooks)[]): ReadonlySet<Entity> {
  if (scope.hooks.size === 0) return new Set();
  const entities = new Set(rows.map((row) => row.entity));
  return new Set([...entities].filter((entity) => hasHooks(scope, entity, ...moments)));
}
