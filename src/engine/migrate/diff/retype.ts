import { quoteText } from "../../../databases/postgres/sql";
import { SCALARS } from "../../../core/scalars";
import type { ColumnLayout, Enum, EnumValueLayout } from "../layout/layout";
import { renamingCase } from "../layout/text";
import { parseType, widens } from "../layout/types";
import { acrossLists, castBetween, holdsUuid, type Cast, type Held } from "./casts";
import type { DiffOptions, Pair } from "./pair";
import { evolvesInPlace, pairValues } from "./pair-enums";

export interface Conversion extends Cast {
  /** With `relabel`, the column's native enum renames its labels by itself, and only audit records need the cast. */
  readonly kind: "convert" | "relabel";
  /** The type that the cast takes. */
  readonly readAs: string;
  /** Ends a sentence about an unfit value. */
  readonly unfitMeans: string;
}

/** What must happen to a column's stored values. `secret`: they need hashing, encrypting or decrypting. */
export type Retype = { readonly kind: "widen" } | { readonly kind: "secret" } | Conversion;

export interface EnumChanges {
  readonly pairs: readonly Pair<Enum>[];
  readonly options: DiffOptions;
  /** Native enums to make anew, by their names after the change, although they could evolve in place. */
  readonly remake: ReadonlySet<string>;
}

export function staysInPlace({ before, after }: Pair<Enum>, { options, remake }: EnumChanges): boolean {
  return before !== undefined && !remake.has(after.modelName) && evolvesInPlace(before, after, options);
}

export function retypeOf(before: ColumnLayout, after: ColumnLayout, enums: EnumChanges): Retype | undefined {
  const from = enums.pairs.find((pair) => before.enum !== undefined && pair.before?.modelName === before.enum);
  const to = enums.pairs.find((pair) => pair.after.modelName === after.enum);
  const target = { ...parseType(after.type), scalar: after.scalar };
  const declared = parseType(before.type);
  // A native enum's values are read as text, since its type may be set aside by then.
  const native = from?.before?.type !== undefined;
  const source = { ...(native ? { ...parseType("text"), array: declared.array } : declared), scalar: before.scalar };

  const relabelled = from !== undefined && staysInPlace(from, enums);
  const sameType = relabelled && from === to && source.array === target.array;
  // Labels are renamed before columns are converted.
  const held = relabelled && !sameType && !before.secret ? from.after : from?.before;
  const codes = held && to && recoding(before, held, to.after, enums.options);
  const recodes = codes?.some(([old, next]) => old !== next) ?? false;

  if (isEncrypted(before) && before.secret === after.secret) {
    return recodes || !readsAs(before, after) ? { kind: "secret" } : undefined;
  }
  // A hash stays what it is when its field stops being a password.
  if (before.secret !== after.secret && (after.secret ?? isEncrypted(before))) return { kind: "secret" };

  const converting = (kind: Conversion["kind"], cast: Cast, unfitMeans: string): Conversion => ({
    kind,
    ...acrossLists(cast, source, target),
    readAs: source.item + (source.array ? "[]" : ""),
    unfitMeans,
  });
  if (!to) {
    if (before.type === after.type && (before.adopted ?? !gainsRules(before, after))) return undefined;
    if (!native && !holdsUuid(before) && !gainsRules(before, after) && widens(source, target)) return { kind: "widen" };
    return converting("convert", castBetween(source, target), "would not be kept exactly");
  }

  const cast = enumCast(codes ?? to.after.values.map(({ stored }) => [stored, stored]), target);
  const lacking = `is not a value of ${to.after.modelName}${held ? " (a value that was renamed needs @renamed)" : ""}`;
  if (sameType) return recodes ? converting("relabel", cast, lacking) : undefined;
  const allKept = before.adopted ?? (held !== undefined && codes?.length === held.values.length);
  if (!native && !to.after.type && !recodes && allKept) {
    if (before.type === after.type) return undefined;
    if (widens(source, target)) return { kind: "widen" };
  }
  return converting("convert", cast, lacking);
}

function isEncrypted({ secret }: ColumnLayout): boolean {
  return secret === "encrypted" || secret === "encrypted list";
}

/** Whether every encrypted text of the one scalar is the same value of the other. */
function readsAs({ scalar: from }: ColumnLayout, { scalar: to }: ColumnLayout): boolean {
  const isText = (name?: string): boolean =>
    Object.values(SCALARS).some((each) => each.name === name && each.family === "text");
  return from === to || (isText(from) && isText(to)) || (from === "Int" && to === "BigInt");
}

/** Text that becomes a UUID or JSON in the same column must be one. */
function gainsRules(before: ColumnLayout, after: ColumnLayout): boolean {
  return (holdsUuid(after) && !holdsUuid(before)) || (after.scalar === "JSON" && before.scalar !== "JSON");
}

/** The old and the new stored form of each value that goes on. */
function recoding(
  column: ColumnLayout,
  before: Enum,
  after: Enum,
  options: DiffOptions,
): (readonly [string, string])[] {
  // An enum over an adopted column describes what is there, so a changed code corrects the model and not the rows.
  const describes = (old: EnumValueLayout, next: EnumValueLayout): boolean =>
    column.adopted === true && !before.type && before.storage === after.storage && old.modelName === next.modelName;
  return [...pairValues(before, after, options)].map(([old, next]) => [
    describes(old, next) ? next.stored : old.stored,
    next.stored,
  ]);
}

function enumCast(codes: readonly (readonly [string, string])[], target: Held): Cast {
  const renames = codes.map(([from, to]) => ({ from, to })).filter(({ from, to }) => from !== to);
  const known = codes.map(([old]) => quoteText(old)).join(", ");
  return {
    convert: (value) => `${renamingCase(`${value}::text`, renames)}::${target.item}`,
    unfit: (value) => (codes.length === 0 ? "true" : `${value}::text NOT IN (${known})`),
  };
}
