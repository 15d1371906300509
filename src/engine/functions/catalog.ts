// This folder connects `@function` fields to the functions of a database. A dialect describes those in the terms of
// this file, bind.ts finds the one that each field calls, and plan/functions.ts plans the calls.

import type { ColumnFormat, QualifiedName } from "../../core/model/model";
import type { ScalarName } from "../../core/scalars/names";

export interface CatalogFunction extends Required<QualifiedName> {
  /** Identifies the function in a `DumpRequest`. */
  readonly id: string;
  /** Its name and parameters as the database prints them, for messages. */
  readonly signature: string;
  /** The types of its inputs, which tell it from its overloads. */
  readonly inputTypes: string;
  readonly comment?: string;
  readonly kind: "function" | "procedure" | "aggregate" | "trigger";
  /** Whether this connection finds it by its name alone. */
  readonly visible: boolean;
  /** False if it is declared to leave the database unchanged. */
  readonly volatile: boolean;
  /** Whether this role may run it. */
  readonly executable: boolean;
  /** Whether it runs with the privileges of its owner. */
  readonly runsAsOwner: boolean;
  /** Whether it was installed by an extension of the database. */
  readonly fromExtension: boolean;
  /** The parameters that a call lists, in order. */
  readonly parameters: readonly CatalogParameter[];
  /** Its one result, or its output parameters. There are none if it returns nothing. */
  readonly outputs: readonly CatalogValue[];
  /** Whether it gives its outputs any number of times. */
  readonly returnsSet: boolean;
}

export interface CatalogParameter {
  readonly name?: string;
  readonly type: CatalogType;
  /** An `output` parameter is listed in a call, but takes no value. */
  readonly mode: "input" | "variadic" | "output";
  /** The SQL of its default. */
  readonly default?: string;
}

export interface CatalogValue {
  readonly name: string;
  readonly type: CatalogType;
}

export interface CatalogType {
  /** The type as it was declared, in the dialect's SQL. */
  readonly declared: string;
  /** The same with each domain replaced by its base type. */
  readonly base: string;
  /** For a list, the other members describe one item. */
  readonly list: boolean;
  /** The scalar that suits it. Undefined for a row, and for a type that has no values of its own, as `anyelement`. */
  readonly value?: { readonly scalar: ScalarName; readonly format: ColumnFormat };
  readonly enum?: Required<QualifiedName>;
  /** Set for the row type of a table or a view, and for any other composite type. */
  readonly row?: CatalogRow;
}

export interface CatalogRow extends Required<QualifiedName> {
  /** Whether this connection finds it by its name alone. */
  readonly visible: boolean;
  readonly columns: readonly CatalogValue[];
}

/** Whether a name of the model, which may lack its schema, refers to this function or row type. */
export function isNamed(found: CatalogFunction | CatalogRow, { schema, name }: QualifiedName): boolean {
  return found.name === name && (schema === undefined ? found.visible : found.schema === schema);
}

export function inputsOf({ parameters }: CatalogFunction): CatalogParameter[] {
  return parameters.filter(({ mode }) => mode !== "output");
}

/** The output that a function gives alone, and not as one of several columns. */
export function onlyOutput({ outputs }: CatalogFunction): CatalogValue | undefined {
  return outputs.length === 1 ? outputs[0] : undefined;
}

/** Finds an overload that also takes every call with these parameters, so that the database refuses such calls. */
export function ambiguousOverload(
  found: CatalogFunction,
  given: readonly CatalogParameter[],
  all: readonly CatalogFunction[],
): CatalogFunction | undefined {
  return all.find(
    (other) =>
      other !== found &&
      isNamed(other, found) &&
      given.every(({ type }, index) => other.parameters[index]?.type.declared === type.declared) &&
      other.parameters.slice(given.length).every((parameter) => parameter.default !== undefined),
  );
}
