/**
 * Parameters for fast-check. A test gives a count that is quick and a fixed seed, and the environment may replace both:
 * PROPERTY_RUNS is a count, or a multiple of the test's own such as "20x", and PROPERTY_SEED is an integer.
 */
export function propertyOptions({ numRuns, seed }: { numRuns: number; seed: number }) {
  const runs = setting("PROPERTY_RUNS", /^[1-9]\d*x?$/, 'a count such as "500" or a multiple such as "20x"');
  return {
    numRuns: runs === undefined ? numRuns : parseInt(runs) * (runs.endsWith("x") ? numRuns : 1),
    seed: Number(setting("PROPERTY_SEED", /^-?\d+$/, "an integer") ?? seed),
  };
}

/** A mistyped value must fail: with a count of NaN, a property would pass without running. */
function setting(name: string, form: RegExp, expected: string) {
  const value = process.env[name] || undefined;
  if (value !== undefined && !form.test(value)) throw new Error(`${name} is "${value}", but must be ${expected}.`);
  return value;
}
