import type { ColumnLayout, Enum, EnumValueLayout, Layout } from "../layout/layout";
import { qualified } from "../layout/text";
import { parseType } from "../layout/types";
import { match } from "./match";
import type { DiffOptions, Pair } from "./pair";

/** Every previous and wanted enum. Those that the model lacks stay, unmapped, for the columns that may hold them. */
export function pairEnums(previous: Layout, wanted: Layout, options: DiffOptions): Pair<Enum>[] {
  const physical = ({ type }: Enum): string | undefined => type && qualified(type);
  const matches = match(previous.enums, wanted.enums, { physical, undoRenames: options.following });
  const matched = new Set(matches.values());
  const mapped = wanted.enums.map((type) => {
    const before = matches.get(type);
    return { before, after: { ...type, adopted: before?.storage === type.storage ? before.adopted : undefined } };
  });
  const unmapped = previous.enums
    .filter((before) => !matched.has(before))
    .map((before): Pair<Enum> => {
      const clashes = wanted.enums.some(({ modelName }) => modelName === before.modelName);
      return {
        before,
        after: { ...before, modelName: before.modelName + (clashes ? " (earlier)" : ""), unmapped: true },
      };
    });
  return [...mapped, ...unmapped];
}

/** For each value of `before`, the one of `after` that continues it. */
export function pairValues(before: Enum, after: Enum, options: DiffOptions): Map<EnumValueLayout, EnumValueLayout> {
  // Integer codes may follow the order of the values, so a new value with a freed code is not the removed one.
  const numbered = before.storage === "INT" && after.storage === "INT" && !before.adopted;
  const matches = match(before.values, after.values, {
    physical: ({ stored }) => (numbered ? undefined : stored),
    namesFirst: true,
    undoRenames: options.following,
  });
  return new Map([...matches].map(([next, earlier]) => [earlier, next]));
}

/** For each value of a text discriminator, the previous one that it continues. */
export function matchVariants(
  before: readonly EnumValueLayout[],
  after: readonly EnumValueLayout[],
  options: DiffOptions,
): Map<EnumValueLayout, EnumValueLayout> {
  return match(before, after, { physical: ({ stored }) => stored, namesFirst: true, undoRenames: options.following });
}

/** Whether a native type can become `after` by adding and renaming labels alone. */
export function evolvesInPlace(before: Enum, after: Enum, options: DiffOptions): boolean {
  if (!before.type || !after.type) return false;
  const values = pairValues(before, after, options);
  const continuing = new Set(values.values());
  const kept = after.values.filter((value) => continuing.has(value));
  return before.values.every((value, index) => values.has(value) && values.get(value) === kept[index]);
}

/** A column that no field maps still follows its enum, so that its values keep their meaning. */
export function followingEnum(column: ColumnLayout, enums: readonly Pair<Enum>[]): ColumnLayout {
  const pair = enums.find(({ before }) => before && before.modelName === column.enum);
  if (!pair?.before) return column;
  const { before, after } = pair;
  if (column.secret) return { ...column, enum: after.modelName };
  const { item, array } = parseType(column.type);
  const plain = before.storage === after.storage ? item : after.storage === "INT" ? "integer" : "text";
  return { ...column, enum: after.modelName, type: (after.type ? qualified(after.type) : plain) + (array ? "[]" : "") };
}
