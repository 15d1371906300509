/** This file checks the size and depth of a JSON body, of variables and of a document, before the engine runs. */

import { Kind, parse, type DocumentNode, type FragmentDefinitionNode, type SelectionSetNode } from "graphql";
import { DEFAULT_LIMITS, limitExceeded, type Limits } from "../../core/common/limits";
import type { Reservation } from "../../engine/request/budget";
import { measure } from "./measure";

/** A parsed token or object takes hundreds of bytes, however short its text, so their number is limited too. */
const BODY_BYTES_PER_NODE = 20;

/** How many tokens of a document, or objects or list items of JSON, one request may hold. */
function maxNodes(limits: Limits): number {
  return Math.floor(Math.max(limits.bodyBytes, DEFAULT_LIMITS.bodyBytes) / BODY_BYTES_PER_NODE);
}

function inputTooDeep(limits: Limits): Error {
  return limitExceeded(limits, "inputDepth", "An input value is nested too deeply", "Send it in flatter parts.");
}

/** Rough estimates of the memory for a JSON text's parts, once they are parsed, coerced and on their way to the database. */
const JSON_BYTES = { character: 4, token: 25, container: 300 };

/** A rough estimate of the memory for one token of a document, with its share of the syntax tree and of the plans. */
export const BYTES_PER_TOKEN = 500;

/** Rejects a JSON text that would cost too much to parse. Returns an estimate of the memory that it will take. */
export function checkJsonText(text: string, limits: Limits): number {
  // A variable's value is two levels down: in the body, and in its `variables`.
  const maxJsonNesting = limits.inputDepth + 2;
  if (text.length <= 2 * maxJsonNesting) return text.length * JSON_BYTES.character;
  const { tokens, nesting, containers, items } = measure(text);
  if (nesting > maxJsonNesting) throw inputTooDeep(limits);
  if (Math.max(containers, items) > maxNodes(limits)) {
    const cause = `The request holds more than ${maxNodes(limits)} objects or list items, too many for its size`;
    throw limitExceeded(limits, "bodyBytes", cause, "Send it in several requests.");
  }
  return text.length * JSON_BYTES.character + tokens * JSON_BYTES.token + containers * JSON_BYTES.container;
}

/** Checks the depth of variables that are already objects, which may even be circular. */
export function checkVariables(variables: object, limits: Limits): void {
  if (isDeeperThan(variables, limits.inputDepth + 1)) throw inputTooDeep(limits);
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (!isContainer(value)) return false;
  if (levels === 0) return true;
  const items: unknown[] = Array.isArray(value) ? value : Object.values(value);
  return items.some((item) => isDeeperThan(item, levels - 1));
}

/** Lossless numbers, decimals, dates and buffers are objects in JavaScript, but count as scalars here. */
function isContainer(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  if (Array.isArray(value)) return true;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Fragments add no depth to a response, but each adds a stack frame to any code that walks the document. */
const MAX_NESTED_FRAGMENTS = 200;

/** Only one operation runs, but all are validated, so a whole document may hold this many times `limits.fields`. */
const DOCUMENT_FIELDS_FACTOR = 10;

/** Rejects a document that exceeds a limit, before Apollo parses and validates it. Syntax errors are left to Apollo. */
export function checkDocument(source: string, limits: Limits, reservation?: Reservation): void {
  const { tokens, nesting, argumentNesting } = measure(source);
  if (argumentNesting > limits.inputDepth) throw inputTooDeep(limits);
  if (nesting > maxNesting(limits)) throw tooDeep(limits);
  if (tokens > maxNodes(limits)) {
    const cause = `The document holds more than ${maxNodes(limits)} tokens, too many for its size`;
    throw limitExceeded(limits, "bodyBytes", cause, "Send large inputs as variables.");
  }
  reservation?.budget.take(reservation, tokens * BYTES_PER_TOKEN);
  if (tokens <= limits.fields && nesting <= limits.depth && !source.includes("...")) return;

  let document: DocumentNode;
  try {
    document = parse(source);
  } catch {
    return;
  }
  checkSelections(document, limits);
}

/** Expands the fragments and stops at the first exceeded limit, which also bounds the cost of this check. */
function checkSelections(document: DocumentNode, limits: Limits): void {
  const definitions = document.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  const fragments = new Map(definitions.map((node) => [node.name.value, node]));
  const unvisited = new Set(definitions);
  const expanding = new Set<FragmentDefinitionNode>();
  const introspectionLimits = forIntrospection(limits);
  let totalSelections = 0;
  let argumentBytes = 0;
  let fields = 0;

  function walk({ selections }: SelectionSetNode, depth: number, nesting: number, bounds: Limits): void {
    if (depth > bounds.depth || nesting > maxNesting(limits)) throw tooDeep(limits);
    for (const node of selections) {
      if (++totalSelections > introspectionLimits.fields * DOCUMENT_FIELDS_FACTOR) throw tooManyFields(limits);
      argumentBytes += sourceLength(node.directives);
      if (node.kind === Kind.FIELD) {
        const inner = node.name.value === "__schema" || node.name.value === "__type" ? introspectionLimits : bounds;
        argumentBytes += sourceLength(node.arguments);
        if (++fields > inner.fields) throw tooManyFields(limits);
        if (node.selectionSet) walk(node.selectionSet, depth + 1, nesting + 1, inner);
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        walk(node.selectionSet, depth, nesting + 1, bounds);
      } else {
        // Validation reports a fragment that is unknown or spreads itself.
        const fragment = fragments.get(node.name.value);
        if (!fragment || expanding.has(fragment)) continue;
        unvisited.delete(fragment);
        expanding.add(fragment);
        walk(fragment.selectionSet, depth, nesting + 1, bounds);
        expanding.delete(fragment);
      }
    }
  }

  const walkDefinition = (selectionSet: SelectionSetNode): void => {
    fields = 0;
    walk(selectionSet, 1, 1, limits);
  };
  for (const node of document.definitions) {
    if (node.kind === Kind.OPERATION_DEFINITION) walkDefinition(node.selectionSet);
  }
  for (const node of unvisited) walkDefinition(node.selectionSet);

  if (argumentBytes > Math.max(limits.bodyBytes, document.loc?.end ?? 0)) {
    const cause = "The arguments are too large once fragments are expanded";
    throw limitExceeded(limits, "bodyBytes", cause, "Spread fragments with large arguments less often.");
  }
}

/** The standard introspection query fits the default limits, and must still work when they are lowered. */
function forIntrospection(limits: Limits): Limits {
  return {
    ...limits,
    depth: Math.max(limits.depth, DEFAULT_LIMITS.depth),
    fields: Math.max(limits.fields, DEFAULT_LIMITS.fields),
  };
}

function maxNesting(limits: Limits): number {
  return limits.depth + MAX_NESTED_FRAGMENTS;
}

function sourceLength(nodes: readonly { readonly loc?: { start: number; end: number } }[] = []): number {
  return (nodes.at(-1)?.loc?.end ?? 0) - (nodes[0]?.loc?.start ?? 0);
}

function tooDeep(limits: Limits): Error {
  return limitExceeded(limits, "depth", "The selection is nested too deeply", "Ask for deeper levels separately.");
}

function tooManyFields(limits: Limits): Error {
  const cause = "The document selects too many fields once its fragments are expanded";
  return limitExceeded(limits, "fields", cause, "Split it into several requests.");
}
