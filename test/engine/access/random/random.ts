import fc from "fast-check";

export type Random = ReturnType<typeof randomOf>;

function randomOf(numbers: Iterator<number>) {
  const below = (limit: number): number => numbers.next().value % limit;
  const chance = (percent: number) => below(100) < percent;
  const pick = <T>(items: readonly T[]): T => items[below(items.length || 1)];
  return { below, chance, pick };
}

/** Each choice depends on those before it, so there is nothing to shrink. */
const anyRandom = fc.noShrink(fc.infiniteStream(fc.noBias(fc.nat(1_000_000)), { noHistory: true }).map(randomOf));

const EXTRA_RUNS = 30;

/**
 * Checks a property, and fails unless `missing` ends up empty. A few runs may miss a rare case, so it adds extra ones,
 * in which only the cases with a missing label are wanted.
 */
export async function assertCovering(
  { numRuns, seed }: { numRuns: number; seed: number },
  missing: () => string[],
  run: (random: Random, isWanted: (labels: string[]) => boolean) => Promise<void>,
) {
  let runs = 0;
  const property = fc.asyncProperty(anyRandom, async (random) => {
    if (runs++ < numRuns) await run(random, () => true);
    else if (missing().length > 0) await run(random, (labels) => missing().some((label) => labels.includes(label)));
  });
  await fc.assert(property, { numRuns: numRuns + EXTRA_RUNS, seed });
  expect(missing()).toEqual([]);
}

/** Counts the labels that a run has covered. */
export class Tally {
  readonly counts: Record<string, number> = {};

  add(labels: Iterable<string>) {
    for (const label of labels) this.counts[label] = this.of(label) + 1;
  }

  of(label: string) {
    return this.counts[label] ?? 0;
  }

  /** The candidates whose labels have been covered least often. */
  rarest<T extends { labels: string[] }>(candidates: T[], count: number): T[] {
    const novelty = ({ labels }: T) =>
      [...new Set(labels)].reduce((sum, label) => sum + 1 / (1 + this.of(label)) ** 3, 0);
    const scored = candidates.map((candidate) => ({ candidate, score: novelty(candidate) }));
    return scored
      .sort((a, b) => b.score - a.score)
      .slice(0, count)
      .map(({ candidate }) => candidate);
  }

  missing(labels: string[]) {
    return labels.filter((label) => this.of(label) === 0);
  }
}
