// Rows that require each other cannot be deleted one after another, so several delete mutations can be one write. The same
// goes for restores and purges.

import type { MutationRole } from "../../core/api/roles";
import { getOrCreate } from "../../core/common/util";
import { baseOf, withVariants } from "../../core/model/inheritance";
import type { Entity } from "../../core/model/model";
import { infoOf } from "./entity-info";
import type { InputObject } from "./parse/identity";
import type { InputRow } from "./parse/input";
import { parseMutation } from "./parse/mutation";
import type { WriteScope } from "./scope";
import { write, type WriteRequest } from "./write";

type JointAction = "delete" | "restore" | "purge";

const requiredTables: Record<JointAction, WeakMap<Entity, ReadonlySet<Entity>>> = {
  delete: new WeakMap(),
  restore: new WeakMap(),
  purge: new WeakMap(),
};

/**
 * The bases of all that the entity's rows keep from being deleted, directly or not, by links that cannot be cleared.
 * No link of a deleted row can be.
 */
function requiredBy(entity: Entity, action: JointAction): ReadonlySet<Entity> {
  const targetsOf = (base: Entity): Entity[] =>
    withVariants(base)
      .flatMap((each) => infoOf(each).owners)
      .flatMap(({ required, onDelete, target }) =>
        (required || action !== "delete") && onDelete === "RESTRICT" ? baseOf(target) : [],
      );
  return getOrCreate(requiredTables[action], baseOf(entity), (base) => {
    const found = new Set(targetsOf(base));
    for (const reached of found) for (const target of targetsOf(reached)) found.add(target);
    return found;
  });
}

export function mayRequireEachOther(one: Entity, other: Entity, action: JointAction): boolean {
  return requiredBy(one, action).has(baseOf(other)) && requiredBy(other, action).has(baseOf(one));
}

export interface DeleteMutation<T> {
  readonly role: MutationRole;
  readonly args: InputObject;
  readonly result: WriteRequest<T>["result"];
}

/** Gives each mutation's result. All of them find and read their rows before any is deleted. */
export function deleteTogether<T>(scope: WriteScope, mutations: readonly DeleteMutation<T>[]): Promise<T[]> {
  /** For each mutation, how many rows there are up to its last. */
  let ends: number[] = [];
  return write(scope, {
    async parse(attempt, locks) {
      const rows: InputRow[] = [];
      ends = [];
      for (const { role, args } of mutations) {
        // A delete has no rows but its roots.
        const { roots } = await parseMutation(attempt, locks, role, args);
        for (const root of roots) rows.push({ ...root, index: rows.length });
        ends.push(rows.length);
      }
      return { rows, roots: rows };
    },
    result(roots) {
      const readers = mutations.map(({ result }, index) => result(roots.slice(ends[index - 1] ?? 0, ends[index])));
      return {
        needsKeys: readers.some(({ needsKeys }) => needsKeys),
        commands: (cellOf) => readers.flatMap((reader) => reader.commands?.(cellOf) ?? []),
        async finish() {
          const results: T[] = [];
          for (const reader of readers) results.push(await reader.finish());
          return results;
        },
      };
    },
    readsFirst: mutations[0]?.role.action !== "restore",
    leavesSavepoint: true,
  });
}
