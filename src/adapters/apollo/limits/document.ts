import { Kind, parse, type DocumentNode, type FragmentDefinitionNode, type SelectionSetNode } from "graphql";
import { DEFAULT_LIMITS, limitExceeded, type Limits } from "../../../core/common/limits";
import { inputTooDeep, maxParts } from "./input";
import { measure } from "./measure";

/** Fragments add no depth to a response, but each is a call on the stack of whatever reads the document. */
const NESTED_FRAGMENTS = 200;

/** All operations and fragments are validated, though only one operation runs. */
const DOCUMENT_WORK_PER_FIELD = 10;

/** Refuses a document that is past the limits, before it is parsed and validated. Syntax errors are left to Apollo. */
export function checkDocument(source: string, limits: Limits): void {
  const { tokens, nesting, argumentNesting } = measure(source);
  if (argumentNesting > limits.inputDepth) throw inputTooDeep(limits);
  if (nesting > maxNesting(limits)) throw tooDeep(limits);
  if (tokens > maxParts(limits)) {
    const cause = `The document holds more than ${maxParts(limits)} tokens, too many for its size`;
    throw limitExceeded(limits, "bodyBytes", cause, "Send large inputs as variables.");
  }
  if (tokens <= limits.fields && nesting <= limits.depth && !source.includes("...")) return;

  let document: DocumentNode;
  try {
    document = parse(source);
  } catch {
    return;
  }
  checkSelections(document, limits);
}

/** Expands the fragments, and stops at the first limit: so the check itself is bounded. */
function checkSelections(document: DocumentNode, limits: Limits): void {
  const written = document.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  const fragments = new Map(written.map((node) => [node.name.value, node]));
  const unvisited = new Set(written);
  const open = new Set<FragmentDefinitionNode>();
  const roomy = forIntrospection(limits);
  let work = 0;
  let argumentBytes = 0;
  let fields = 0;

  function walk({ selections }: SelectionSetNode, depth: number, nesting: number, bounds: Limits): void {
    if (depth > bounds.depth || nesting > maxNesting(limits)) throw tooDeep(limits);
    for (const node of selections) {
      if (++work > roomy.fields * DOCUMENT_WORK_PER_FIELD) throw tooWide(limits);
      argumentBytes += span(node.directives);
      if (node.kind === Kind.FIELD) {
        const inner = node.name.value === "__schema" || node.name.value === "__type" ? roomy : bounds;
        argumentBytes += span(node.arguments);
        if (++fields > inner.fields) throw tooWide(limits);
        if (node.selectionSet) walk(node.selectionSet, depth + 1, nesting + 1, inner);
      } else if (node.kind === Kind.INLINE_FRAGMENT) {
        walk(node.selectionSet, depth, nesting + 1, bounds);
      } else {
        // Validation reports a fragment that is unknown or spreads itself.
        const fragment = fragments.get(node.name.value);
        if (!fragment || open.has(fragment)) continue;
        unvisited.delete(fragment);
        open.add(fragment);
        walk(fragment.selectionSet, depth, nesting + 1, bounds);
        open.delete(fragment);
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

/** The standard introspection query fits the defaults. */
function forIntrospection(limits: Limits): Limits {
  return {
    ...limits,
    depth: Math.max(limits.depth, DEFAULT_LIMITS.depth),
    fields: Math.max(limits.fields, DEFAULT_LIMITS.fields),
  };
}

function maxNesting(limits: Limits): number {
  return limits.depth + NESTED_FRAGMENTS;
}

function span(nodes: readonly { readonly loc?: { start: number; end: number } }[] = []): number {
  return (nodes.at(-1)?.loc?.end ?? 0) - (nodes[0]?.loc?.start ?? 0);
}

function tooDeep(limits: Limits): Error {
  return limitExceeded(limits, "depth", "The selection is nested too deeply", "Ask for deeper levels separately.");
}

function tooWide(limits: Limits): Error {
  const cause = "The document selects too many fields once its fragments are expanded";
  return limitExceeded(limits, "fields", cause, "Split it into several requests.");
}
