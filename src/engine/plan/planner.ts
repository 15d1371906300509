import {
  type FieldNode,
  getArgumentValues,
  getNamedType,
  type GraphQLField,
  type GraphQLInterfaceType,
  type GraphQLObjectType,
} from "graphql";
import { collectFields, type SelectionContext } from "./collect-fields";
import { roleOf } from "../../core/api/roles";
import { badInput, defined, EspalierError } from "../../core/common/errors";
import type { Entity, Model } from "../../core/model/model";
import type { PlanContext } from "./context";
import type { CursorCipher } from "./cursor-cipher";
import { withoutLeftOut } from "./left-out";
import type { Entry, ObjectOutput, Output, RowOutput, RowShape, Slice, Stage } from "./outputs";

/** What it takes to plan a selection. */
export interface Planner extends PlanContext, SelectionContext {
  readonly model: Model;
  readonly cursorCipher: CursorCipher | undefined;
  readonly stages: Stage[];
  readonly resolved: ResolvedField[];
  readonly findings: Findings;
  /** Plans a row's selection. It is here because every kind of field leads back to it. */
  row(entity: Entity, nodes: readonly FieldNode[]): RowOutput;
}

/** A field of a row whose resolver gives a scalar, which can be put into the text of the response. */
export interface ResolvedField extends Selected {
  /** Of the row, once that is planned whole. */
  shape?: RowShape;
}

interface Findings {
  /** Some field needs GraphQL's execution, so the JSON is not the response yet. */
  executes: boolean;
  /** Some field could not be planned. */
  failed: boolean;
}

/** One field of a selection, with all the nodes that GraphQL merges into it. */
export interface Selected {
  readonly definition: GraphQLField<unknown, unknown>;
  readonly nodes: readonly FieldNode[];
}

export function responseKey({ nodes }: Selected): string {
  const { alias, name } = defined(nodes[0], "a field");
  return (alias ?? name).value;
}

export type Arguments = Readonly<Record<string, unknown>>;

export function argumentsOf(planner: Planner, { definition, nodes }: Selected): Arguments {
  const args = getArgumentValues(definition, defined(nodes[0], "a field"), planner.variables);
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, withoutLeftOut(value)]));
}

/** Plans each field for which `planField` has an output. A field that fails spoils no other. */
export function planEntries(
  planner: Planner,
  type: GraphQLObjectType | GraphQLInterfaceType,
  fields: ReadonlyMap<string, readonly FieldNode[]>,
  planField: (selected: Selected) => Output | undefined,
): Entry[] {
  const entries: Entry[] = [];
  for (const [key, nodes] of fields) {
    planner.inputs.spendField();
    const name = defined(nodes[0], "a field").name.value;
    const definition = type.getFields()[name];
    let output: Output | undefined;
    if (name === "__typename") output = { kind: "constant", value: type.name };
    else if (definition) output = attempt(planner, () => planField({ definition, nodes }));
    if (output) entries.push({ key, output });
    else planner.findings.executes = true;
  }
  return entries;
}

function attempt<T extends Output | undefined>(planner: Planner, plan: () => T): T | Output {
  try {
    return plan();
  } catch (error) {
    // A limit is the whole request's.
    if (error instanceof EspalierError && error.code === "LIMIT_EXCEEDED") throw error;
    planner.findings.executes = planner.findings.failed = true;
    return { kind: "failed", error: error as Error };
  }
}

/** The selection on a connection, an aggregate or another wrapper. */
export function planObject(
  planner: Planner,
  parent: Selected,
  planPart: (name: string, part: Selected) => Output,
): ObjectOutput {
  const type = getNamedType(parent.definition.type) as GraphQLObjectType;
  const entries = planEntries(planner, type, collectFields(planner, type, parent.nodes), (part) =>
    roleOf(part.definition)?.kind === "part" ? planPart(part.definition.name, part) : undefined,
  );
  return { kind: "object", entries };
}

/** A count that is written into the statement, which lets PostgreSQL keep its plan. */
export function countArgument(planner: PlanContext, args: Arguments, name: string): number | undefined {
  const count = planner.inputs.peek(args[name]) as number | null | undefined;
  if (count === null || count === undefined) return undefined;
  if (count < 0) throw badInput(`${name} cannot be negative, and is ${count}. Give 0 or more.`, [name]);
  return count;
}

export function planSlice(planner: PlanContext, args: Arguments): Slice {
  return { limit: countArgument(planner, args, "limit"), offset: countArgument(planner, args, "offset") ?? 0 };
}
