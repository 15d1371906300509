// Finds the database function that each `@function` field calls, and checks that the two agree. It runs at start-up.

import { defined } from "../../core/common/errors";
import { listed } from "../../core/common/words";
import { valueTypeName } from "../../core/model/fields";
import type { DatabaseTypes } from "../../core/model/database-types";
import type {
  Entity,
  Field,
  FunctionArgument,
  FunctionField,
  Model,
  QualifiedName,
  ResultField,
  ValueType,
} from "../../core/model/model";
import { snakeCase } from "../../core/model/naming";
import { Report } from "../../core/model/report";
import { SCALARS } from "../../core/scalars";
import type { ScalarName } from "../../core/scalars/names";
import type { ValueForm, ValueForms } from "../../core/values/form";
import {
  ambiguousOverload,
  type CatalogFunction,
  type CatalogParameter,
  type CatalogType,
  type CatalogValue,
  inputsOf,
  isNamed,
  onlyOutput,
} from "./catalog";

/** A field together with the function that it calls. */
export interface BoundFunction {
  readonly found: CatalogFunction;
  /** Whether other functions have the same name. */
  readonly overloaded: boolean;
  /** The parameter that takes the enclosing row. */
  readonly rowParameter?: CatalogParameter;
  readonly arguments: readonly BoundArgument[];
  /** Whether the rows are the only output, or its items. Otherwise the outputs are the columns of each row. */
  readonly outputIsRow: boolean;
  /** For a scalar or an enum, the field that reads the only output. If there is no output, its value is true. */
  readonly value?: Field;
}

interface BoundArgument {
  readonly argument: FunctionArgument;
  readonly parameter: CatalogParameter;
  /** It refuses the values that the parameter's type would change. */
  readonly form: ValueForm;
}

export type BoundFunctions = ReadonlyMap<FunctionField, BoundFunction>;

interface BindContext {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly types: DatabaseTypes;
}

/** Says why a function does not fit a field, as a clause about the function. */
class Mismatch extends Error {}

/** The names of the functions that a model calls. */
export function calledFunctions(model: Model): QualifiedName[] {
  return [...model.functions, ...computedCalls(model)].map((field) => field.function);
}

/** `catalog` has every function of the names that the model calls. Throws a `ProblemsError` for all that do not fit. */
export function bindFunctions(
  context: BindContext,
  catalog: readonly CatalogFunction[],
): { functions: BoundFunctions; warnings: string[] } {
  const report = new Report();
  const functions = bindEach(context, catalog, report);
  report.throwIfAny();
  const warnings = [...functions].flatMap(([field, { found }]) =>
    // Under `@rowSecurity` other roles run it, and not all of them are meant to.
    found.executable || context.model.rowSecurity
      ? []
      : `This role may not run ${found.signature}, which ${subjectOf(field)} calls. Grant it EXECUTE.`,
  );
  return { functions, warnings };
}

/** Binds the fields that fit a function, and reports the others. */
export function bindEach(context: BindContext, catalog: readonly CatalogFunction[], report: Report): BoundFunctions {
  const functions = new Map<FunctionField, BoundFunction>();
  for (const field of [...context.model.functions, ...computedCalls(context.model)]) {
    const bound = chooseOverload(context, field, catalog, report);
    if (bound) functions.set(field, bound);
  }
  return functions;
}

/** Describes the computed fields that call a function as function fields, so that they get the same checks. */
function computedCalls({ entities }: Model): FunctionField[] {
  return entities
    .flatMap(({ retired, fields }) => (retired ? [] : fields))
    .flatMap((field) => {
      const { source, entity, retired } = field;
      if (source.kind !== "computed" || !source.function || retired) return [];
      return { ...field, parent: entity, target: entity, function: source.function, arguments: [], value: field };
    });
}

function subjectOf({ parent, name }: FunctionField): string {
  return `${typeof parent === "string" ? parent : parent.name}.${name}`;
}

function chooseOverload(
  context: BindContext,
  field: FunctionField,
  catalog: readonly CatalogFunction[],
  report: Report,
): BoundFunction | undefined {
  const { schema, name } = field.function;
  const start = `${subjectOf(field)} calls ${schema === undefined ? name : `${schema}.${name}`}`;
  const candidates = catalog.filter((found) => isNamed(found, field.function));
  if (candidates.length === 0) {
    const other = catalog.find((found) => found.name === name);
    const hint = other
      ? `There is one in another schema: write @function(schema: ${JSON.stringify(other.schema)}).`
      : 'Create it in a migration and run "espalier migrate up", or correct @function(name:).';
    report.add(field, `${start}, but the database has no such function.`, hint);
    return undefined;
  }

  const reasons: string[] = [];
  const fitting = candidates.flatMap((found) => {
    try {
      return bind(context, field, found, candidates);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      reasons.push(`${found.signature} ${error.message}.`);
      return [];
    }
  });
  const least = Math.min(...fitting.map((bound) => distance(context, bound)));
  const best = fitting.filter((bound) => distance(context, bound) === least);
  if (best.length === 1) return best[0];
  if (best.length === 0) {
    report.add(field, `${start}, which does not fit it.`, `${reasons.join(" ")} Change the field or the function.`);
  } else {
    const signatures = best.map(({ found }) => found.signature);
    const hint = 'Give an argument the type of its parameter, as in @column(type: "smallint").';
    report.add(field, `${start}, which could be ${listed(signatures, "or")}.`, hint);
  }
  return undefined;
}

/** Among overloads, the best has the usual types of the arguments, in their order, and the fewest other parameters. */
function distance({ types }: BindContext, { found, arguments: bound }: BoundFunction): number {
  const ofTypes = bound.map(({ argument: { type }, parameter: { type: given } }): number => {
    if (type.kind === "enum" || typeName(types, given.declared) === types.defaultType(type)) return 0;
    return given.value?.scalar === type.base && !given.enum ? 1 : 2;
  });
  const positions = bound.map(({ parameter }) => found.parameters.indexOf(parameter));
  const isReordered = positions.some((position, index) => position < (positions[index - 1] ?? 0));
  return ofTypes.reduce((sum, each) => sum + each, inputsOf(found).length - bound.length + Number(isReordered));
}

/** The name of a type or of its items, without modifiers. */
function typeName(types: DatabaseTypes, text: string): string {
  return types.parseType(text)?.type ?? text;
}

function bind(
  context: BindContext,
  field: FunctionField,
  found: CatalogFunction,
  overloads: readonly CatalogFunction[],
): BoundFunction {
  const { parent } = field;
  if (found.kind === "aggregate") throw new Mismatch("is an aggregate or a window function");
  if (found.kind === "trigger") throw new Mismatch("is for triggers");
  if (found.kind === "procedure" && parent !== "Mutation")
    throw new Mismatch("is a procedure, so it must be a mutation");

  const inputs = inputsOf(found);
  const rowParameter = typeof parent === "string" ? undefined : inputs.shift();
  if (typeof parent !== "string") {
    if (!rowParameter || rowParameter.type.list || !isRowOf(rowParameter.type, parent))
      throw new Mismatch(`does not take a row of ${parent.table.name} as its first parameter`);
    // The fields of a row are also read after a mutation, where nothing else would keep them from writing.
    if (found.volatile) throw new Mismatch("is VOLATILE, and the field of a row must be STABLE or IMMUTABLE");
  }
  const bound = bindArguments(context, field, inputs);
  const isComputed = field.value?.source.kind === "computed";
  const other = ambiguousOverload(found, found.parameters.slice(0, isComputed ? 1 : undefined), overloads);
  if (other) throw new Mismatch(`cannot be called, since the database cannot tell it from ${other.signature}`);
  if (isComputed && (found.returnsSet || found.outputs.length === 0))
    throw new Mismatch("does not return one value, as a field of a row without arguments needs");

  const result = field.value ? bindValue(context, field.value, found) : bindRows(context, field, found);
  return { found, overloaded: overloads.length > 1, rowParameter, arguments: bound, ...result };
}

function bindArguments(context: BindContext, field: FunctionField, inputs: CatalogParameter[]): BoundArgument[] {
  const bound = field.arguments.map((argument, index): BoundArgument => {
    const parameter = parameterFor(argument, inputs, index);
    if (!parameter) throw new Mismatch(`has no parameter for the argument ${argument.name}`);
    const { value, declared } = parameter.type;
    if (!value || !canTake(context.types, parameter.type, argument))
      throw new Mismatch(`takes ${declared} for ${argument.name}, which does not fit ${spelled(argument)}`);
    const subject = `${subjectOf(field)}(${argument.name}:)`;
    const form = context.forms.derived({ ...argument, subject, format: value.format, trim: false });
    return { argument, parameter, form };
  });
  for (const [index, parameter] of inputs.entries()) {
    const count = bound.filter((each) => each.parameter === parameter).length;
    const name = parameter.name ?? `parameter ${index + 1}`;
    if (count > 1) throw new Mismatch(`would get several arguments for ${name}`);
    if (count === 0 && parameter.default === undefined) throw new Mismatch(`needs an argument for ${name}`);
  }
  return bound;
}

/** An argument goes to the parameter of its name, or to the one at its position if that has no name. */
function parameterFor(
  { name, parameter }: FunctionArgument,
  inputs: readonly CatalogParameter[],
  index: number,
): CatalogParameter | undefined {
  if (parameter !== undefined) return inputs.find((input) => input.name === parameter);
  return (
    inputs.find((input) => input.name === snakeCase(name)) ??
    inputs.find((input) => input.name !== undefined && snakeCase(input.name) === snakeCase(name)) ??
    (inputs[index]?.name === undefined ? inputs[index] : undefined)
  );
}

function canTake(types: DatabaseTypes, given: CatalogType, { type, list, parameterType }: FunctionArgument): boolean {
  if (!given.value || given.list !== list) return false;
  if (parameterType !== undefined && typeName(types, parameterType) !== typeName(types, given.declared)) return false;
  if (type.kind === "enum") return fitsEnum(types, given, type);
  return types.typesFor(type.base)?.includes(given.value.format.type) ?? true;
}

function fitsEnum(types: DatabaseTypes, found: CatalogType, { enum: { storage } }: ValueType & { kind: "enum" }) {
  const category = found.value && types.categoryOf(found.value.format.type);
  if (storage.as === "INT") return category === "integer";
  if (!found.enum) return category === "text";
  if (storage.as !== "NATIVE") return true;
  const { name, schema = found.enum.schema } = storage.type;
  return found.enum.name === name && found.enum.schema === schema;
}

/** The scalars that can also show the values of another one unchanged. Text can show any value. */
const ALSO_SHOWS: Partial<Record<ScalarName, readonly ScalarName[]>> = {
  Int: ["BigInt"],
  BigInt: ["Int"],
  Decimal: ["Int", "BigInt"],
  ID: ["UUID"],
};

function checkShows(types: DatabaseTypes, field: Pick<Field, "type" | "list">, found: CatalogType, as = ""): void {
  const { type, list } = field;
  const scalar = found.value?.scalar;
  const fits =
    type.kind === "enum"
      ? fitsEnum(types, found, type)
      : scalar &&
        (SCALARS[type.base].family === "text" || [type.base, ...(ALSO_SHOWS[type.base] ?? [])].includes(scalar));
  if (!fits || list !== found.list)
    throw new Mismatch(`returns ${found.declared}${as}, which does not fit ${spelled(field)}`);
}

function spelled({ type, list }: Pick<Field, "type" | "list">): string {
  return list ? `[${valueTypeName(type)}]` : valueTypeName(type);
}

type BoundResult = Pick<BoundFunction, "outputIsRow" | "value">;

function bindValue({ types }: BindContext, value: Field, found: CatalogFunction): BoundResult {
  if (found.returnsSet && !value.list) throw new Mismatch("returns a set, so the field must be a list");
  const item = { ...value, list: value.list && !found.returnsSet };
  if (found.outputs.length === 0) {
    if (valueTypeName(item.type) === "Boolean" && !item.list) return { outputIsRow: false, value: item };
    throw new Mismatch("returns nothing, so the field must be a Boolean, which is then true");
  }
  const output = onlyOutput(found);
  if (!output) throw new Mismatch("returns several columns, so the field needs an object type");
  checkShows(types, item, output.type);
  const { format } = defined(output.type.value, "a value type");
  const source = {
    kind: "column",
    name: output.name,
    description: `the result of the function "${found.name}"`,
  } as const;
  return { outputIsRow: false, value: { ...item, format, source } };
}

function bindRows(context: BindContext, field: FunctionField, found: CatalogFunction): BoundResult {
  const { target, list } = field;
  const output = onlyOutput(found);
  // A result type may also wrap an only output that is a row, in one field of that output's name.
  const isWrapped = nestedFieldsOf(context.model, target).some(({ column }) => column === output?.name);
  const outputIsRow = output?.type.row !== undefined && !isWrapped;
  if (outputIsRow && output.type.list && found.returnsSet) throw new Mismatch("returns a set of arrays");
  if (outputIsRow) checkRows(context, field, { ...output.type, list: output.type.list || found.returnsSet });
  else if (!target.internal) throw new Mismatch(`does not return the row type of ${target.table.name}`);
  else checkColumns(context, target, found.outputs);
  if (!outputIsRow && list !== found.returnsSet) throw listMismatch(field);
  return { outputIsRow };
}

function nestedFieldsOf({ resultTypes }: Model, target: Entity) {
  return resultTypes.find(({ entity }) => entity === target)?.nested ?? [];
}

function checkRows(context: BindContext, field: ResultField, type: CatalogType): void {
  const { target } = field;
  if (!type.row || (!target.internal && !isRowOf(type, target)))
    throw new Mismatch(`returns ${type.declared} for ${field.name}, which is not a row of ${target.name}`);
  if (field.list !== type.list) throw listMismatch(field);
  if (target.internal) checkColumns(context, target, type.row.columns);
}

function listMismatch({ name, list }: ResultField): Mismatch {
  return new Mismatch(
    list ? `returns one row, so ${name} cannot be a list` : `returns rows, so ${name} must be a list`,
  );
}

function isRowOf({ row }: CatalogType, { table }: Entity): boolean {
  return row !== undefined && isNamed(row, table);
}

function checkColumns(context: BindContext, target: Entity, columns: readonly CatalogValue[]): void {
  const typeOf = (column: string, field: string): CatalogType => {
    const found = columns.find(({ name }) => name === column);
    if (found) return found.type;
    const names = listed(
      columns.map(({ name }) => `"${name}"`),
      "and",
    );
    throw new Mismatch(`returns no column "${column}" for ${target.name}.${field}${names && `, only ${names}`}`);
  };
  for (const field of target.fields) {
    if (field.source.kind !== "column") continue;
    checkShows(context.types, field, typeOf(field.source.name, field.name), ` for ${target.name}.${field.name}`);
  }
  for (const field of nestedFieldsOf(context.model, target))
    checkRows(context, field, typeOf(field.column, field.name));
}
