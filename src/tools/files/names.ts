import type { EnumType, EnumValue } from "../../core/model/model";

/** A name without what people vary: letter case, spacing and the marks between words. */
export function loosely(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\p{Cf}_-]+/gu, "");
}

/** With full-width characters and special spaces as plain ones. NFKC on all of it would also make 10² into 102. */
export function plainWidth(text: string): string {
  return text.replace(/[\s\uff01-\uff5e]/g, (character) => character.normalize("NFKC"));
}

/**
 * Makes a search for the items that a text names. Each item has its names in order of rank; a name as it is written
 * beats any that only matches loosely. Several results are a tie.
 */
export function finder<T>(
  items: readonly T[],
  namesOf: (item: T) => readonly (string | undefined)[],
): (text: string) => readonly T[] {
  const index = (spell: (name: string) => string): Map<string, { rank: number; items: T[] }> => {
    const found = new Map<string, { rank: number; items: T[] }>();
    for (const item of items) {
      namesOf(item).forEach((name, rank) => {
        if (name === undefined) return;
        const best = found.get(spell(name));
        if (!best || rank < best.rank) found.set(spell(name), { rank, items: [item] });
        else if (rank === best.rank) best.items.push(item);
      });
    }
    return found;
  };
  const [exact, loose] = [index((name) => name), index(loosely)];
  return (text) => (exact.get(text) ?? loose.get(loosely(text)))?.items ?? [];
}

/** By name, label or stored code. A number is taken only as it is written, so that -1 is never 1. */
export function enumFinder({ values }: EnumType): (text: string) => readonly EnumValue[] {
  const find = finder(values, ({ name, label, stored }) => [name, label, String(stored)]);
  return (text) =>
    find(text).filter(({ label, stored }) => !/^[-\d\s]+$/.test(text) || [label, String(stored)].includes(text));
}
