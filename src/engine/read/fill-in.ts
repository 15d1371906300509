import {
  getArgumentValues,
  getNullableType,
  type GraphQLLeafType,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  isNonNullType,
} from "graphql";
import { isPromise } from "graphql/jsutils/isPromise";
import { defined } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import { type ResolvedField, responseKey } from "../plan/planner";
import { INSTANCE_KEY, RESOLVED } from "./marks";
import { LazyPaths } from "./lazy-paths";
import type { Operation } from "../request/operation";
import { type Answer, Planned } from "./planned";

/** Its pieces take some ten times a text's memory, so a longer one is left to execution, which watches the heap. */
const LONGEST_TEXT = 4_000_000;

interface Outcome {
  readonly field: ResolvedField;
  /** Among the pieces of the text. */
  readonly place: number;
  failed: boolean;
  value: unknown;
}

/**
 * Runs the resolvers of a spliced text's scalars, and puts what they give in their places. If one of them makes an
 * error, it gives their answers instead, for execution to finish without running them again.
 */
export async function fillIn(
  operation: Operation,
  fields: readonly ResolvedField[],
  text: string,
  context: object,
): Promise<string | Answer[]> {
  if (text.length > LONGEST_TEXT) return [];
  const pieces = text.split(RESOLVED);
  const outcomes = callResolvers(operation, fields, pieces, context, new LazyPaths(text));
  const waiting = outcomes.filter(({ value }) => isPromise(value));
  if (waiting.length > 0) await Promise.all(waiting.map(settle));

  for (const outcome of outcomes) {
    const json = jsonOf(outcome);
    if (json === undefined) return outcomes.map(answerOf);
    operation.request.spend("responseBytes", Buffer.byteLength(json));
    pieces[outcome.place] = json;
  }
  return pieces.join("");
}

/** Also takes the rows' instances out of `pieces`. */
function callResolvers(
  operation: Operation,
  fields: readonly ResolvedField[],
  pieces: string[],
  context: object,
  paths: LazyPaths,
): Outcome[] {
  const lastOfShape = new Map(fields.map((field) => [field.shape, field]));
  const outcomes: Outcome[] = [];
  /** The rows that have fields to come, innermost last. */
  const open: { readonly texts: unknown; planned?: Planned }[] = [];
  for (let place = 1; place < pieces.length; place += 2) {
    const piece = pieces[place] ?? "";
    if (piece.startsWith('"')) {
      open.push({ texts: JSON.parse(piece.slice(piece.indexOf("["), -1)) });
      pieces[place] = "";
      continue;
    }
    const field = defined(fields[Number(piece)], "a resolved field");
    const row = defined(lastOfShape.get(field.shape) === field ? open.pop() : open.at(-1), "a row");
    const outcome: Outcome = { field, place, failed: false, value: undefined };
    try {
      operation.request.response.admitObject();
      row.planned ??= new Planned({ __proto__: null, [INSTANCE_KEY]: row.texts }, field.shape);
      const { definition, nodes } = field;
      const args = getArgumentValues(definition, defined(nodes[0], "a field"), operation.variables);
      outcome.value = definition.resolve?.(
        row.planned,
        args,
        context,
        infoOf(operation, field, paths, outcomes.length),
      );
    } catch (error) {
      fail(outcome, error);
    }
    outcomes.push(outcome);
  }
  return outcomes;
}

function infoOf(operation: Operation, field: ResolvedField, paths: LazyPaths, number: number): GraphQLResolveInfo {
  const { schema } = operation.request.runtime;
  const typeName = defined(field.shape, "a shape").entity.name;
  return {
    fieldName: field.definition.name,
    fieldNodes: field.nodes,
    returnType: field.definition.type,
    parentType: schema.getType(typeName) as GraphQLObjectType,
    path: paths.of(number, responseKey(field), typeName),
    schema,
    fragments: operation.fragments,
    rootValue: undefined,
    operation: operation.node,
    variableValues: operation.variables,
  };
}

async function settle(outcome: Outcome): Promise<void> {
  try {
    outcome.value = await outcome.value;
  } catch (error) {
    fail(outcome, error);
  }
}

function fail(outcome: Outcome, error: unknown): void {
  outcome.failed = true;
  outcome.value = error;
}

/** Undefined where GraphQL has an error to report. */
function jsonOf({ field: { definition }, failed, value }: Outcome): string | undefined {
  if (failed || value instanceof Error) return undefined;
  if (value === null || value === undefined) return isNonNullType(definition.type) ? undefined : "null";
  try {
    const wire = (getNullableType(definition.type) as GraphQLLeafType).serialize(value);
    return wire === null || wire === undefined ? undefined : stringifyJson(wire);
  } catch {
    return undefined;
  }
}

function answerOf({ failed, value }: Outcome): Answer {
  return () => {
    if (failed) throw value;
    return value;
  };
}
