const INITIALISMS = new Set(["id", "url", "ip", "sku", "uuid", "json", "api", "html"]);

/** Turns `unitPrice`, `OrderLine` or `IN_PROGRESS` into words. */
export function humanize(name: string): string {
  const words = name
    .replace(/([a-z\d])([A-Z])|([A-Z])([A-Z][a-z])/g, "$1$3 $2$4")
    .toLowerCase()
    .split(/[\s_]+/)
    .filter(Boolean)
    .map((word) => (INITIALISMS.has(word) ? word.toUpperCase() : word))
    .join(" ");
  return words.charAt(0).toUpperCase() + words.slice(1) || name;
}

/** The end of a UUID tells rows apart. Its start is a time, which neighbours share. */
export function shortUuid(text: string): string {
  return `…${text.slice(-8)}`;
}

export function formatCount(count: number): string {
  return count.toLocaleString("en");
}

export function countOf(count: number, noun = "row"): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}
