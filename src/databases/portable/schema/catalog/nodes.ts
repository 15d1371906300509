// Groups SQL's tokens by their parentheses, so that a clause can be read without counting them.

import type { Token } from "../../../common/tokens";
import { isKeyword, tokens, unquote, type Lexicon } from "../tokens";

/** A token, or a pair of parentheses with all that they hold. */
export interface Node extends Token {
  /** A name or a string without its quotes, and the text of any other token. */
  readonly value: string;
  readonly inner?: readonly Node[];
}

export function parseNodes(sql: string, lexicon: Lexicon): Node[] {
  const open: { start: number; outer: Node[] }[] = [];
  let nodes: Node[] = [];
  for (const token of tokens(sql, lexicon)) {
    const group = isKeyword(token, ")") ? open.pop() : undefined;
    if (group) {
      const text = sql.slice(group.start, token.end);
      group.outer.push({ kind: "symbol", text, value: text, start: group.start, end: token.end, inner: nodes });
      nodes = group.outer;
    } else if (isKeyword(token, "(")) {
      open.push({ start: token.start, outer: nodes });
      nodes = [];
    } else nodes.push({ ...token, value: unquote(token, lexicon) });
  }
  return nodes;
}

/** Cuts the nodes at each separator, which is left out. */
export function splitAt(nodes: readonly Node[], separator: string): Node[][] {
  const items: Node[][] = [[]];
  for (const node of nodes) {
    if (isKeyword(node, separator)) items.push([]);
    else items.at(-1)?.push(node);
  }
  return items;
}

/** The position at which these keywords follow one another, or -1. */
export function indexOfWords(nodes: readonly Node[], ...words: readonly string[]): number {
  return nodes.findIndex((_, start) => words.every((word, offset) => isKeyword(nodes[start + offset], word)));
}

/** The nodes after these keywords. There are none if the keywords are missing. */
export function after(nodes: readonly Node[], ...words: readonly string[]): readonly Node[] {
  const index = indexOfWords(nodes, ...words);
  return index < 0 ? [] : nodes.slice(index + words.length);
}

export function withoutParentheses(nodes: readonly Node[]): readonly Node[] {
  const inner = nodes.length === 1 ? nodes[0]?.inner : undefined;
  return inner ? withoutParentheses(inner) : nodes;
}

/** The part of `sql` that the nodes were read from. */
export function sourceOf(sql: string, nodes: readonly Node[]): string {
  return sql.slice(nodes[0]?.start ?? 0, nodes.at(-1)?.end ?? 0);
}

export function isName(node: Node | undefined): node is Node {
  return node?.kind === "name" || (node?.kind === "word" && !/^\d+$/.test(node.text));
}
