import type { Slice } from "../plan/outputs";
import type { Edge } from "./reader";

/** The steps of some walks through a tree, in memory. Nothing here recurses, since a chain may be 10,000 deep. */
export class Forest {
  /** Where each node leads, in order, and whether that node is wanted. */
  readonly #next = new Map<string, Map<string, boolean>>();
  /** Undefined for a node that leads into a cycle. */
  readonly #steps = new Map<string, number | undefined>();

  constructor(edges: readonly Edge[]) {
    for (const { from, to, wanted } of edges) {
      const next = this.#next.get(from) ?? new Map<string, boolean>();
      this.#next.set(from, next.set(to, wanted));
    }
  }

  /** The length of a walk that has one way to go, as towards the root. Undefined if it never ends. */
  stepsFrom(start: string): number | undefined {
    const path: string[] = [];
    let node: string | undefined = start;
    while (node !== undefined && !this.#steps.has(node)) {
      // Until it is known better, so that meeting the node again tells the cycle.
      this.#steps.set(node, undefined);
      path.push(node);
      [node] = this.#next.get(node)?.keys() ?? [];
    }
    let steps = node === undefined ? -1 : this.#steps.get(node);
    for (const passed of path.reverse()) if (steps !== undefined) this.#steps.set(passed, ++steps);
    return this.#steps.get(start);
  }

  /** The wanted nodes below `start`. Undefined if it is among them: with one parent each, no other cycle is met. */
  depthFirst(start: string, maxDepth = Infinity, { limit = Infinity, offset }: Slice): string[] | undefined {
    const found: string[] = [];
    const levels: Iterator<[string, boolean], undefined>[] = [];
    const descend = (node: string) => {
      const children = this.#next.get(node);
      if (children && levels.length < maxDepth) levels.push(children.entries());
    };
    descend(start);
    while (levels.length > 0 && found.length < offset + limit) {
      const child = levels.at(-1)?.next().value;
      if (!child) {
        levels.pop();
        continue;
      }
      const [node, wanted] = child;
      if (node === start) return undefined;
      if (wanted) found.push(node);
      descend(node);
    }
    return found.slice(offset);
  }
}
