export function number(value) {
  const digits = value >= 100 ? 0 : value >= 10 ? 1 : 2;
  return value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export const rate = (result) => (result ? `${number(result.rate)} ±${Math.round(result.spread * 100)}%` : "");

/** A figure that misses its target is reported on standard error, so that the tables hold only measurements. */
export function atLeast(value, target) {
  if (value < target) progress(`${value.toFixed(2)} is below its target of ${target}`);
  return value.toFixed(2);
}

export function under(value, target, unit) {
  if (value >= target) progress(`${number(value)} ${unit} is above its target of ${target}`);
  return `${number(value)} ${unit}`;
}

/** Prints a Markdown table, as docs/performance.md has them. */
export function table(head, rows) {
  console.log(`${[head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")}\n`);
}

export function progress(text) {
  console.error(`... ${text}`);
}
