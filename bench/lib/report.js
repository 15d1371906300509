export function number(value) {
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const rate = (result) => (result ? `${number(result.rate)} ±${Math.round(result.spread * 100)}%` : "");

export function atLeast(value, target) {
  const verdict = target === undefined ? "" : ` (${value >= target ? "meets" : "misses"} ${target})`;
  return value.toFixed(2) + verdict;
}

export const under = (value, target, unit) =>
  `${number(value)} ${unit} (${value < target ? "meets" : "misses"} ${target})`;

/** Prints a Markdown table, as docs/performance.md has them. */
export function table(head, rows) {
  console.log(`${[head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")}\n`);
}

export function progress(text) {
  console.error(`... ${text}`);
}
