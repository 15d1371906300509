// Formats the messages of the migration commands.

/** Names and SQL may hold line breaks, which would end a SQL comment or a list item. */
export function oneLine(text: string): string {
  return text.replace(/\s*[\r\n]\s*/g, " ");
}

/** One paragraph with a title and a list, or no paragraph if there are no items. */
export function bulleted(title: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : [[title, ...items.map((item) => `  - ${oneLine(item)}`)].join("\n")];
}
