const NAME = "[a-zA-Z_:][\\w:]*";
const LABEL = '([a-zA-Z_]\\w*)="((?:[^"\\\\\\n]|\\\\["\\\\n])*)"';
const SAMPLE = new RegExp(`^(?<name>${NAME})(?:\\{(?<labels>${LABEL}(?:,${LABEL})*)\\})? (?<value>\\S+)$`);
const NUMBER = /^(-?\d+(\.\d+)?(e[+-]?\d+)?|nan|[+-]inf)$/i;

/** Parses Prometheus's text format, and throws on any line that breaks it, on a repeated series and on a bad histogram. */
export function parseMetrics(text: string) {
  if (!text.endsWith("\n")) throw new Error("The last line has no end.");
  const samples: { name: string; labels: Record<string, string>; value: number }[] = [];
  const seen = new Set<string>();
  const once = (key: string) => {
    if (seen.has(key)) throw new Error(`This comes twice: ${key}`);
    seen.add(key);
  };
  let allowed: string[] = [];
  for (const line of text.split("\n").filter(Boolean)) {
    if (new RegExp(`^# HELP ${NAME} \\S`).test(line)) continue;
    const [, family, type] = new RegExp(`^# TYPE (${NAME}) (counter|gauge|histogram)$`).exec(line) ?? [];
    if (family) {
      once(`TYPE ${family}`);
      allowed = type === "histogram" ? ["_bucket", "_sum", "_count"].map((end) => family + end) : [family];
      continue;
    }
    const { name, labels = "", value } = SAMPLE.exec(line)?.groups ?? {};
    if (!allowed.includes(name) || !NUMBER.test(value)) throw new Error(`This line is not valid: ${line}`);
    const pairs = [...labels.matchAll(new RegExp(LABEL, "g"))].map(([, key, text]) => [key, text]).sort();
    once(`${name} ${pairs}`);
    samples.push({ name, labels: Object.fromEntries(pairs), value: Number(value) });
  }

  const all = (name: string, labels: Record<string, string> = {}) =>
    samples.filter((one) => one.name === name && Object.entries(labels).every(([key, is]) => one.labels[key] === is));
  for (const { name, labels, value } of samples.filter(({ labels }) => labels.le === "+Inf")) {
    const others = Object.fromEntries(Object.entries(labels).filter(([key]) => key !== "le"));
    const counts = all(name, others).map((bucket) => bucket.value);
    expect(counts).toEqual(counts.toSorted((a, b) => a - b));
    expect(all(name.replace(/_bucket$/, "_count"), others)[0].value).toBe(value);
  }
  /** The sum of the matching series of `espalier_NAME`, or undefined if there are none. */
  const value = (name: string, labels?: Record<string, string>) =>
    all(`espalier_${name}`, labels).reduce<number | undefined>((sum, one) => (sum ?? 0) + one.value, undefined);
  return { text, samples, all, value };
}

export async function scrape(url: string | undefined) {
  const response = await fetch(url!);
  expect(response.headers.get("content-type")).toBe("text/plain; version=0.0.4; charset=utf-8");
  return parseMetrics(await response.text());
}
