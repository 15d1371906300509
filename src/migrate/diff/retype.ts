import { quoteText } from "../../common/sql";
import type { Column, Enum, EnumValue } from "../layout/layout";
import { parseType, widens } from "../layout/types";
import { acrossLists, castBetween, holdsUuid, type Cast, type Held } from "./casts";
import type { DiffOptions, Pair } from "./pair";
import { evolvesInPlace, pairValues } from "./pair-enums";

/** What must happen to a column's stored values. */
export type Retype =
  | { readonly kind: "widen" }
  /** They are or will be hashed or encrypted, which SQL cannot do or undo. */
  | { readonly kind: "secret" }
  /** `relabel`: the column's native enum renames labels by itself, and only audit records need the cast. */
  | (Cast & { readonly kind: "convert" | "relabel"; readonly readAs: string; readonly unfitMeans: string });

export interface EnumChanges {
  readonly pairs: readonly Pair<Enum>[];
  readonly options: DiffOptions;
  /** Native enums to make anew, by their names after the change, although they could evolve in place. */
  readonly remake: ReadonlySet<string>;
}

export function staysInPlace({ before, after }: Pair<Enum>, { options, remake }: EnumChanges): boolean {
  return before !== undefined && !remake.has(after.modelName) && evolvesInPlace(before, after, options);
}

export function retypeOf(before: Column, after: Column, enums: EnumChanges): Retype | undefined {
  const from = enums.pairs.find((pair) => before.enum !== undefined && pair.before?.modelName === before.enum);
  const to = enums.pairs.find((pair) => pair.after.modelName === after.enum);
  const codes = from?.before && to && recoding(before, from.before, to.after, enums.options);
  const recodes = codes?.some(([old, next]) => old !== next) ?? false;
  if (before.secret !== after.secret) return { kind: "secret" };
  if (before.secret === "encrypted") {
    return recodes || before.scalar !== after.scalar ? { kind: "secret" } : undefined;
  }

  // A native enum's values are read as text, since its type may be set aside by then.
  const source = {
    ...parseType(from?.before?.type ? before.type.replace(/.*?(\[\])?$/s, "text$1") : before.type),
    scalar: before.scalar,
  };
  const target = { ...parseType(after.type), scalar: after.scalar };
  const converting = (kind: "convert" | "relabel", cast: Cast, unfitMeans: string): Retype => ({
    kind,
    ...acrossLists(cast, source, target),
    readAs: source.item + (source.array ? "[]" : ""),
    unfitMeans,
  });

  if (!to) {
    if (before.type === after.type && (before.adopted ?? !gainsRules(before, after))) return undefined;
    const plain = !from?.before?.type && !holdsUuid(before) && !gainsRules(before, after);
    if (plain && widens(source, target)) return { kind: "widen" };
    return converting("convert", castBetween(source, target), "would not be kept exactly");
  }

  const cast = enumCast(codes ?? to.after.values.map(({ stored }) => [stored, stored]), target);
  const lacking = `is not a value of ${to.after.modelName}`;
  if (from === to && source.array === target.array && staysInPlace(to, enums)) {
    return recodes ? converting("relabel", cast, lacking) : undefined;
  }
  const plain = !from?.before?.type && !to.after.type && !recodes;
  const allKept = before.adopted ?? (codes && codes.length === from?.before?.values.length);
  if (plain && allKept && before.type === after.type) return undefined;
  if (plain && allKept && widens(source, target)) return { kind: "widen" };
  return converting("convert", cast, lacking);
}

/** Text that becomes a UUID or JSON in the same column must be one. */
function gainsRules(before: Column, after: Column): boolean {
  return (holdsUuid(after) && !holdsUuid(before)) || (after.scalar === "JSON" && before.scalar !== "JSON");
}

/** The old and the new stored form of each value that goes on. */
function recoding(column: Column, before: Enum, after: Enum, options: DiffOptions): (readonly [string, string])[] {
  // An enum over an adopted column describes what is there, so a changed code corrects the model and not the rows.
  const describes = (old: EnumValue, next: EnumValue): boolean =>
    column.adopted === true && !before.type && before.storage === after.storage && old.modelName === next.modelName;
  return [...pairValues(before, after, options)].map(([old, next]) => [
    describes(old, next) ? next.stored : old.stored,
    next.stored,
  ]);
}

function enumCast(codes: readonly (readonly [string, string])[], target: Held): Cast {
  const cases = codes
    .filter(([old, next]) => old !== next)
    .map(([old, next]) => `WHEN ${quoteText(old)} THEN ${quoteText(next)}`);
  const known = codes.map(([old]) => quoteText(old)).join(", ");
  const text = (value: string): string =>
    cases.length === 0 ? `${value}::text` : `(CASE ${value}::text ${cases.join(" ")} ELSE ${value}::text END)`;
  return {
    convert: (value) => `${text(value)}::${target.item}`,
    unfit: (value) => (codes.length === 0 ? "true" : `${value}::text NOT IN (${known})`),
  };
}
