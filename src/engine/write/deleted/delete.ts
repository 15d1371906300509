// Does for rows that are marked as deleted what foreign keys do for rows that are removed.

import { groupBy } from "../../../core/common/util";
import { baseOf } from "../../../core/model/inheritance";
import type { OwnerRelation } from "../../../core/model/model";
import type { Change } from "../changes/change-set";
import { errorAt } from "../paths";
import type { WriteScope } from "../scope";
import { atOrdinal, type Command } from "../writer";
import { isUnused } from "./conditions";
import { type Dependent, FoundDependents, linksTo, markCommands, primaryKeysOf, type Run } from "./dependents";

/** Marks all that `roots` cascade to. Then it refuses if other rows still need any of them. */
export async function deleteDependents(
  scope: WriteScope,
  roots: readonly Change[],
  time: string,
  run: Run,
): Promise<void> {
  const found = new FoundDependents(scope, roots);
  await found.follow("delete", run);
  const marks = markCommands(scope, found.followers, time);
  const checks = [...groupBy(found.all, ({ entity }) => baseOf(entity))].flatMap(([table, rows]) =>
    linksTo(scope.model, table)
      .filter(({ onDelete }) => onDelete === "RESTRICT")
      .map((link) => useCheck(scope, link, rows)),
  );
  await run([...marks, ...checks]);
}

function useCheck({ forms }: WriteScope, link: OwnerRelation, all: readonly Dependent[]): Command {
  const { entity, target, name, hidden } = link;
  const rows = all.filter((row) => baseOf(target) === target || row.entity === target);
  if (rows.length === 0) return {};
  return {
    plan: { kind: "test", entity: target, keys: primaryKeysOf(target, rows), conditions: [isUnused(forms, link)] },
    onResult({ rows: [used] }) {
      if (!used) return;
      const row = atOrdinal(rows, used[0]);
      const { root } = row;
      const through = hidden ? "" : ` through ${name}`;
      const cause =
        row.stored === root.stored
          ? `${entity.name} rows still refer to this ${root.entity.name}${through}.`
          : `Deleting this ${root.entity.name} would delete ${target.name} rows that ${entity.name} rows still refer to${through}.`;
      throw errorAt(root.at, "IN_USE", `${cause} Delete or unlink them first.`);
    },
  };
}
