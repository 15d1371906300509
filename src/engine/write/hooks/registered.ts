import { withVariants } from "../../../core/model/inheritance";
import type { Entity } from "../../../core/model/model";
import type { EntityHooks, WriteScope } from "../scope";
import { baseOf } from "../../../core/model/inheritance";

export type HookName = keyof EntityHooks;

/** For a variant's rows, the base's hooks run first, and then the variant's. */
export function hookOwners(entity: Entity): readonly Entity[] {
  return baseOf(entity) === entity ? [entity] : [baseOf(entity), entity];
}

/** Whether that hook, or any hook, runs for the entity's rows. `anyVariant` is for a row whose variant is not known yet. */
export function hasHooks({ hooks }: WriteScope, entity: Entity, hook?: HookName, anyVariant = false): boolean {
  if (hooks.size === 0) return false;
  const owners = anyVariant ? [baseOf(entity), ...withVariants(entity)] : hookOwners(entity);
  return owners.some(({ name }) => hooks.get(name)?.some((own) => hook === undefined || hook in own));
}
