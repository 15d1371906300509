// Pairs the enums of two layouts, and their values.

import { nameKey, type ColumnLayout, type EnumLayout, type EnumValueLayout, type Layout } from "../layout/layout";
import type { LayoutSyntax } from "../schema-dialect";
import { matchParts, type DiffOptions, type Pair } from "./match";

/** An enum that the model no longer has stays, as unmapped, since kept columns may still hold its values. */
export function pairEnums(previous: Layout, wanted: Layout, options: DiffOptions): Pair<EnumLayout>[] {
  const physicalNameOf = ({ type }: EnumLayout): string | undefined => type && nameKey(type);
  const matches = matchParts(previous.enums, wanted.enums, { physicalNameOf, undoRenames: options.undoRenames });
  const matched = new Set(matches.values());
  const mapped = wanted.enums.map((type) => {
    const before = matches.get(type);
    return { before, after: { ...type, adopted: before?.storage === type.storage ? before.adopted : undefined } };
  });
  const unmapped = previous.enums
    .filter((before) => !matched.has(before))
    .map((before): Pair<EnumLayout> => {
      const clashes = wanted.enums.some(({ modelName }) => modelName === before.modelName);
      return {
        before,
        after: { ...before, modelName: before.modelName + (clashes ? " (earlier)" : ""), unmapped: true },
      };
    });
  return [...mapped, ...unmapped];
}

/** Maps each value of `before` to the value of `after` that continues it. */
export function matchEnumValues(
  before: EnumLayout,
  after: EnumLayout,
  options: DiffOptions,
): Map<EnumValueLayout, EnumValueLayout> {
  // Integer codes may follow the order of the values, so a new value that takes a freed code is not the removed one.
  const numbered = before.storage === "INT" && after.storage === "INT" && !before.adopted;
  const matches = matchParts(before.values, after.values, {
    physicalNameOf: ({ stored }) => (numbered ? undefined : stored),
    namesFirst: true,
    undoRenames: options.undoRenames,
  });
  return new Map([...matches].map(([next, earlier]) => [earlier, next]));
}

/** Maps each value of a text discriminator to the previous one that it continues. */
export function matchVariants(
  before: readonly EnumValueLayout[],
  after: readonly EnumValueLayout[],
  options: DiffOptions,
): Map<EnumValueLayout, EnumValueLayout> {
  return matchParts(before, after, {
    physicalNameOf: ({ stored }) => stored,
    namesFirst: true,
    undoRenames: options.undoRenames,
  });
}

/** Whether a native enum type stays, and gets its new values by adding and renaming alone. */
export function changesInPlace({ before, after }: Pair<EnumLayout>, options: DiffOptions): boolean {
  if (!before?.type || !after.type || options.recreateEnums?.has(after.modelName)) return false;
  const matches = matchEnumValues(before, after, options);
  const matched = new Set(matches.values());
  const kept = after.values.filter((value) => matched.has(value));
  return before.values.every((value, index) => matches.has(value) && matches.get(value) === kept[index]);
}

/** A column that no field maps still changes with its enum, so that its values keep their meaning. */
export function withCurrentEnum(
  column: ColumnLayout,
  enums: readonly Pair<EnumLayout>[],
  syntax: LayoutSyntax,
): ColumnLayout {
  const pair = enums.find(({ before }) => before && before.modelName === column.enum);
  if (!pair?.before) return column;
  const type = column.secret ? column.type : syntax.enumColumnType(column.type, pair.before, pair.after);
  return { ...column, enum: pair.after.modelName, type };
}
