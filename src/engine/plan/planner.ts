// This folder turns a GraphQL selection into a `ReadPlan` (outputs.ts), which is plain data with the viewer's access
// rules already applied. It knows no database. Planning starts in selection.ts and goes field by field (fields.ts).
// This file has the state and the helpers that all steps share.

import {
  type FieldNode,
  getArgumentValues,
  getNamedType,
  type GraphQLField,
  type GraphQLInterfaceType,
  type GraphQLObjectType,
} from "graphql";
import { roleOf } from "../../core/api/roles";
import { badInput, defined, EspalierError } from "../../core/common/errors";
import type { Entity, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { BoundFunctions } from "../functions/bind";
import type { Access } from "./access";
import { collectFields, type SelectionContext } from "./collect-fields";
import type { CursorCipher } from "./cursor";
import type { Inputs } from "./inputs";
import type { DeferredWalk, ObjectOutput, Output, OutputEntry, RowOutput, RowShape, Slice } from "./outputs";
import { withoutOmitted } from "./variables";

/** What is needed to plan row sets, filters and orders. Unlike a `Planner`, it needs no GraphQL document. */
export interface PlanContext {
  readonly forms: ValueForms;
  readonly access: Access;
  readonly inputs: Inputs;
}

/** The state of planning one selection. */
export interface Planner extends PlanContext, SelectionContext {
  readonly model: Model;
  readonly functions: BoundFunctions;
  readonly cursorCipher: CursorCipher | undefined;
  readonly deferredWalks: DeferredWalk[];
  readonly resolverFields: ResolverField[];
  readonly flags: PlannerFlags;
  /** Plans the selection on a row. As a method, it spares the files that call it an import cycle. */
  row(entity: Entity, nodes: readonly FieldNode[]): RowOutput;
}

/** A field of a row whose resolver returns a scalar, which can be filled into a raw response. */
export interface ResolverField extends SelectedField {
  /** The shape of the field's row. It is set once the whole row has been planned. */
  shape?: RowShape;
}

interface PlannerFlags {
  /** Some field needs graphql-js's execution, so the response cannot be raw. */
  needsExecution: boolean;
  /** Some field could not be planned. */
  hasErrors: boolean;
}

/** One field of a selection, with all the nodes that GraphQL merges into it. */
export interface SelectedField {
  readonly definition: GraphQLField<unknown, unknown>;
  readonly nodes: readonly FieldNode[];
}

export function responseKey({ nodes }: SelectedField): string {
  const { alias, name } = defined(nodes[0], "a field");
  return (alias ?? name).value;
}

export type Arguments = Readonly<Record<string, unknown>>;

export function argumentsOf(planner: Planner, { definition, nodes }: SelectedField): Arguments {
  const args = getArgumentValues(definition, defined(nodes[0], "a field"), planner.variables);
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, withoutOmitted(value)]));
}

/** Plans each field for which `planField` has an output. An error in one field does not affect the others. */
export function planEntries(
  planner: Planner,
  type: GraphQLObjectType | GraphQLInterfaceType,
  fields: ReadonlyMap<string, readonly FieldNode[]>,
  planField: (selected: SelectedField) => Output | undefined,
): OutputEntry[] {
  const entries: OutputEntry[] = [];
  for (const [key, nodes] of fields) {
    planner.inputs.countField();
    const name = defined(nodes[0], "a field").name.value;
    const definition = type.getFields()[name];
    let output: Output | undefined;
    if (name === "__typename") output = { kind: "constant", value: type.name };
    else if (definition) output = catchFieldError(planner, () => planField({ definition, nodes }));
    if (output) entries.push({ key, output });
    else planner.flags.needsExecution = true;
  }
  return entries;
}

function catchFieldError<T extends Output | undefined>(planner: Planner, plan: () => T): T | Output {
  try {
    return plan();
  } catch (error) {
    // An exceeded limit fails the whole request.
    if (error instanceof EspalierError && error.code === "LIMIT_EXCEEDED") throw error;
    planner.flags.needsExecution = planner.flags.hasErrors = true;
    return { kind: "failed", error: error as Error };
  }
}

/** Plans the selection on a connection, an aggregate or another generated object that is not a row. */
export function planObject(
  planner: Planner,
  parent: SelectedField,
  planPart: (name: string, part: SelectedField) => Output,
): ObjectOutput {
  const type = getNamedType(parent.definition.type) as GraphQLObjectType;
  const entries = planEntries(planner, type, collectFields(planner, type, parent.nodes), (part) =>
    roleOf(part.definition)?.kind === "part" ? planPart(part.definition.name, part) : undefined,
  );
  return { kind: "object", entries };
}

/** Reads a count such as `limit`. It is a constant of the plan, so that the database can optimize for it once. */
export function countArgument(planner: PlanContext, args: Arguments, name: string): number | undefined {
  const count = planner.inputs.assumeValue(args[name]) as number | null | undefined;
  if (count === null || count === undefined) return undefined;
  if (count < 0) throw badInput(`${name} cannot be negative, and is ${count}. Give 0 or more.`, [name]);
  return count;
}

export function planSlice(planner: PlanContext, args: Arguments): Slice {
  return { limit: countArgument(planner, args, "limit"), offset: countArgument(planner, args, "offset") ?? 0 };
}
