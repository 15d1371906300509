// Parses `pg_node_tree`, the text in which PostgreSQL stores a view's analysed query: `{VAR :varno 1 :varattno 2}`.

type Value = TreeNode | Value[] | string | null;

/** A field that is missing, as it may be in another version of PostgreSQL, reads as empty. */
export class TreeNode {
  readonly fields = new Map<string, Value>();

  constructor(readonly type: string) {}

  text(field: string): string | undefined {
    const value = this.fields.get(field);
    return typeof value === "string" ? value : undefined;
  }

  number(field: string): number {
    return Number(this.text(field) ?? 0);
  }

  isTrue(field: string): boolean {
    return this.text(field) === "true";
  }

  node(field: string): TreeNode | undefined {
    const value = this.fields.get(field);
    return value instanceof TreeNode ? value : undefined;
  }

  /** An item that is no node becomes an empty one, so that the others keep their positions. */
  list(field: string): TreeNode[] {
    const value = this.fields.get(field);
    return Array.isArray(value) ? value.map((item) => (item instanceof TreeNode ? item : new TreeNode(""))) : [];
  }
}

const TOKEN = /[(){}]|(?:\\[^]|[^ \n\t(){}\\])+/g;

/** Gives the first query of a rule's action. */
export function parseQueryTree(text: string): TreeNode | undefined {
  const tokens = text.match(TOKEN) ?? [];
  let position = 0;
  const continuesBefore = (end: string): boolean => (tokens[position] ?? end) !== end || (position++, false);

  function readValue(): Value {
    const token = tokens[position++] ?? "<>";
    if (token === "(") {
      const items: Value[] = [];
      while (continuesBefore(")")) items.push(readValue());
      return items;
    }
    if (token !== "{") return token === "<>" ? null : token;
    const node = new TreeNode(tokens[position++] ?? "");
    while (continuesBefore("}")) {
      // What is not a field's name is the rest of a constant's bytes.
      const name = readValue();
      if (typeof name === "string" && name.startsWith(":")) node.fields.set(name.slice(1), readValue());
    }
    return node;
  }

  const [query] = [readValue()].flat();
  return query instanceof TreeNode ? query : undefined;
}
