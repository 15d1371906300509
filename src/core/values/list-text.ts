/** The text of a list, from the texts of its items: `{"a","b",NULL}`. */
export function listText(items: readonly (string | null)[]): string {
  const isPlain = items.length > 0 && !items.includes(null) && !/["\\]/.test(items.join(""));
  if (isPlain) return `{"${items.join('","')}"}`;
  return `{${items.map((item) => (item === null ? "NULL" : `"${item.replace(/["\\]/g, "\\$&")}"`)).join(",")}}`;
}
