// Fill-in keeps a response raw when its only resolvers return scalars or enums. It calls those resolvers itself, and
// writes their results into the placeholders of the Reader's text.
//
// It exists for speed. Without it, one such field on a list's rows would send every field of the response through
// graphql-js. docs/performance.md has the measurements.

import { randomUUID } from "node:crypto";
import {
  getArgumentValues,
  getNullableType,
  type GraphQLLeafType,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  isNonNullType,
} from "graphql";
import { defined } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import { type ResolverField, responseKey } from "../plan/planner";
import type { Operation } from "../request/operation";
import { INSTANCE_KEY, RESOLVER_TAG } from "./markers";
import { PrefetchedObject, type SavedResult } from "./response";

/** Splitting a text takes about ten times its memory, so a longer one is left to execution, which watches the heap. */
const MAX_TEXT_LENGTH = 4_000_000;

interface ResolverCall {
  readonly field: ResolverField;
  /** The index of its placeholder among the pieces of the text. */
  readonly pieceIndex: number;
  failed: boolean;
  value: unknown;
}

/**
 * Gives the finished JSON. If a resolver fails or returns an invalid value, it gives all the resolvers' results
 * instead, so that execution can report the error without running them again.
 */
export async function fillIn(
  operation: Operation,
  fields: readonly ResolverField[],
  text: string,
  context: object,
): Promise<string | SavedResult[]> {
  if (text.length > MAX_TEXT_LENGTH) return [];
  const pieces = text.split(RESOLVER_TAG);
  const calls = callResolvers(operation, fields, pieces, context, new LazyPaths(text));
  const waiting = calls.filter(({ value }) => isThenable(value));
  if (waiting.length > 0) await Promise.all(waiting.map(settle));

  for (const call of calls) {
    const json = jsonOf(call);
    if (json === undefined) return calls.map(savedResultOf);
    operation.request.spend("responseBytes", Buffer.byteLength(json));
    pieces[call.pieceIndex] = json;
  }
  return pieces.join("");
}

/** Calls the resolver of each placeholder, and removes the rows' instance entries from `pieces`. */
function callResolvers(
  operation: Operation,
  fields: readonly ResolverField[],
  pieces: string[],
  context: object,
  paths: LazyPaths,
): ResolverCall[] {
  const lastOfShape = new Map(fields.map((field) => [field.shape, field]));
  const calls: ResolverCall[] = [];
  /** The rows that have resolver fields still to come, innermost last. */
  const open: { readonly texts: unknown; prefetched?: PrefetchedObject }[] = [];
  for (let pieceIndex = 1; pieceIndex < pieces.length; pieceIndex += 2) {
    const piece = pieces[pieceIndex] ?? "";
    if (piece.startsWith('"')) {
      open.push({ texts: JSON.parse(piece.slice(piece.indexOf("["), -1)) });
      pieces[pieceIndex] = "";
      continue;
    }
    const field = defined(fields[Number(piece)], "a resolver field");
    const row = defined(lastOfShape.get(field.shape) === field ? open.pop() : open.at(-1), "a row");
    const call: ResolverCall = { field, pieceIndex, failed: false, value: undefined };
    try {
      operation.request.response.admitObject();
      row.prefetched ??= new PrefetchedObject({ __proto__: null, [INSTANCE_KEY]: row.texts }, field.shape);
      const { definition, nodes } = field;
      const args = getArgumentValues(definition, defined(nodes[0], "a field"), operation.variables);
      call.value = definition.resolve?.(
        row.prefetched,
        args,
        context,
        resolveInfoOf(operation, field, paths, calls.length),
      );
    } catch (error) {
      fail(call, error);
    }
    calls.push(call);
  }
  return calls;
}

function resolveInfoOf(
  operation: Operation,
  field: ResolverField,
  paths: LazyPaths,
  ordinal: number,
): GraphQLResolveInfo {
  const { schema } = operation.request.runtime;
  const typeName = defined(field.shape, "a shape").entity.name;
  return {
    fieldName: field.definition.name,
    fieldNodes: field.nodes,
    returnType: field.definition.type,
    parentType: schema.getType(typeName) as GraphQLObjectType,
    path: paths.of(ordinal, responseKey(field), typeName),
    schema,
    fragments: operation.fragments,
    rootValue: undefined,
    operation: operation.node,
    variableValues: operation.variables,
  };
}

function isThenable(value: unknown): boolean {
  return typeof (value as { then?: unknown } | null | undefined)?.then === "function";
}

async function settle(call: ResolverCall): Promise<void> {
  try {
    call.value = await call.value;
  } catch (error) {
    fail(call, error);
  }
}

function fail(call: ResolverCall, error: unknown): void {
  call.failed = true;
  call.value = error;
}

/** Gives undefined if graphql-js would report an error for this result. */
function jsonOf({ field: { definition }, failed, value }: ResolverCall): string | undefined {
  if (failed || value instanceof Error) return undefined;
  if (value === null || value === undefined) return isNonNullType(definition.type) ? undefined : "null";
  try {
    const wire = (getNullableType(definition.type) as GraphQLLeafType).serialize(value);
    return wire === null || wire === undefined ? undefined : stringifyJson(wire);
  } catch {
    return undefined;
  }
}

function savedResultOf({ failed, value }: ResolverCall): SavedResult {
  return () => {
    if (failed) throw value;
    return value;
  };
}

type ResponsePath = GraphQLResolveInfo["path"];

const PLACEHOLDERS = new RegExp(`${RESOLVER_TAG}\\d+${RESOLVER_TAG}`, "g");

/** Gives `info.path` for the resolver fields of a text. Few resolvers read it, and only then is the text parsed. */
class LazyPaths {
  #parents?: (ResponsePath | undefined)[];

  constructor(private readonly text: string) {}

  /** `ordinal` counts the placeholders in the order of the text, from 0. */
  of(ordinal: number, key: string, typename: string): ResponsePath {
    return new LazyPath(this, ordinal, key, typename);
  }

  parentOf(ordinal: number): ResponsePath | undefined {
    return (this.#parents ??= parentsIn(this.text))[ordinal];
  }
}

class LazyPath implements ResponsePath {
  readonly #paths: LazyPaths;
  readonly #ordinal: number;

  constructor(
    paths: LazyPaths,
    ordinal: number,
    readonly key: string,
    readonly typename: string,
  ) {
    this.#paths = paths;
    this.#ordinal = ordinal;
  }

  get prev(): ResponsePath | undefined {
    return this.#paths.parentOf(this.#ordinal);
  }
}

function parentsIn(text: string): (ResponsePath | undefined)[] {
  const placeholder = randomUUID();
  const parents: (ResponsePath | undefined)[] = [];
  const visit = (json: unknown, path: ResponsePath | undefined): void => {
    if (json === placeholder) parents.push(path?.prev);
    if (typeof json !== "object" || json === null) return;
    for (const [key, value] of Array.isArray(json) ? json.entries() : Object.entries(json)) {
      visit(value, { prev: path, key, typename: undefined });
    }
  };
  visit(JSON.parse(text.replace(PLACEHOLDERS, `"${placeholder}"`).replaceAll(RESOLVER_TAG, "")), undefined);
  return parents;
}
