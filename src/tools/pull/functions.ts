// Declares a field for each function of the database that the model does not call yet. It runs once the tables are
// pulled, so it works from the model that has them.

import { getOrCreate } from "../../core/common/util";
import { counted } from "../../core/common/words";
import { LIST_ARGUMENTS, siblingNames } from "../../core/model/api-names";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { FunctionDeclaration } from "../../core/model/declarations";
import type { Entity } from "../../core/model/model";
import { singularOf, snakeCase, upperFirst } from "../../core/model/naming";
import { Report } from "../../core/model/report";
import { printDeclarations } from "../../core/sdl/print";
import { createValueForms } from "../../core/values/forms";
import { type BoundFunctions, bindEach } from "../../engine/functions/bind";
import {
  ambiguousOverload,
  type CatalogFunction,
  type CatalogParameter,
  type CatalogType,
  inputsOf,
  isNamed,
} from "../../engine/functions/catalog";
import { type Catalog, tableFinder } from "../../engine/migrate/catalog";
import { startNamespace } from "./field-names";
import { FunctionTypes } from "./function-types";
import { hasNonLatinLetters, Namespace, toFieldName } from "./names";
import { type PullNotes, schemaArgument, unlessDefault, useDirective, useIfNeeded } from "./plan";
import { type ExistingProject, TypeNames } from "./type-names";

export interface FunctionSource {
  readonly catalog: Catalog;
  /** The functions of all schemas. */
  readonly functions: readonly CatalogFunction[];
  readonly schemas: readonly string[];
  readonly types: DatabaseTypes;
  readonly project: ExistingProject;
}

export interface PulledFunctions {
  readonly text: string;
  readonly functions: readonly CatalogFunction[];
}

/** For a pull without `--functions`. */
export function functionTips(source: FunctionSource): string[] {
  const { length } = uncalled(source, boundIn(source));
  return length === 0
    ? []
    : [`--functions serves the database's functions. This pull left out ${counted(length, "function")}.`];
}

/** Says which function fields of the model would keep the server from starting. */
export function brokenCalls(source: FunctionSource): string[] {
  const report = new Report();
  boundIn(source, report);
  return report.problems.map(({ message }) => message);
}

/** Gives undefined if there is no function to add. */
export function sdlOfFunctions(source: FunctionSource, notes: PullNotes): PulledFunctions | undefined {
  const { catalog, types, project } = source;
  const bound = boundIn(source);
  const names = new TypeNames(catalog.defaultSchema, project, types, false);
  const context = { ...source, names, results: new FunctionTypes({ ...source, names }, bound), members: new Map() };
  const functions = uncalled(source, bound).filter((found) => {
    const reason = whyLeftOut(found, context);
    if (reason !== undefined) notes.leftOut.push(`${found.signature}: ${reason}.`);
    return reason === undefined;
  });
  if (functions.length === 0) return undefined;

  // The functions of the default schema get the first choice of names.
  const isElsewhere = ({ schema }: CatalogFunction) => Number(schema !== catalog.defaultSchema);
  const fields = functions
    .toSorted((a, b) => isElsewhere(a) - isElsewhere(b))
    .map((found) => {
      const field = declareFunction(found, context);
      if (found.runsAsOwner)
        notes.warnings.push(`${field.parent}.${field.name} runs with its owner's privileges. Check who may call it.`);
      return field;
    });
  if (fields.some(({ parent }) => parent === "Query" || parent === "Mutation"))
    notes.warnings.push("Once access rules are on, a function of Query or Mutation needs an @allow of its own.");

  const { enums, resultTypes, warnings } = context.results;
  notes.warnings.push(...warnings);
  const bases = project.model.entities.filter(({ inheritance }) => inheritance?.kind === "base");
  const text = printDeclarations(
    { enums, resultTypes, functions: fields, types: [], scalars: [], schemaDirectives: [] },
    { interfaces: new Set(bases.map(({ name }) => name)) },
  );
  return { text, functions };
}

function boundIn({ project: { model }, types, functions }: FunctionSource, report = new Report()): BoundFunctions {
  const forms = createValueForms({ types, codecs: new Map() });
  return bindEach({ model, forms, types }, functions, report);
}

function uncalled({ functions, schemas }: FunctionSource, bound: BoundFunctions): CatalogFunction[] {
  const called = new Set([...bound.values()].map(({ found }) => found));
  return functions.filter(
    (found) => schemas.includes(found.schema) && found.kind !== "trigger" && !found.fromExtension && !called.has(found),
  );
}

interface Context extends FunctionSource {
  readonly names: TypeNames;
  readonly results: FunctionTypes;
  /** The names of each entity's fields. */
  readonly members: Map<Entity, Namespace>;
}

/** The entity whose field the function becomes, and the parameters that become arguments. */
function parametersOf(found: CatalogFunction, { results }: Context): { parent?: Entity; inputs: CatalogParameter[] } {
  const all = inputsOf(found);
  const first = all[0]?.type;
  const parent = first && !first.list && !found.volatile ? results.entityOf(first) : undefined;
  // Only where arguments go by name can a parameter keep its default in place of becoming one.
  const isSkipped = ({ type, default: fallback }: CatalogParameter) =>
    !type.value && fallback !== undefined && all.every(({ name }) => name !== undefined);
  return { parent, inputs: all.slice(parent ? 1 : 0).filter((parameter) => !isSkipped(parameter)) };
}

function whyLeftOut(found: CatalogFunction, context: Context): string | undefined {
  if (found.kind === "aggregate") return "it is an aggregate or a window function";
  if (!found.executable) return "this role may not run it";
  const { parent, inputs } = parametersOf(found, context);
  const unfit = inputs.find(({ type }) => !type.value)?.type;
  if (unfit && found.volatile && inputsOf(found)[0]?.type === unfit && context.results.entityOf(unfit) && !unfit.list)
    return "it takes a row and is VOLATILE. Declare it STABLE to make it a field of that row";
  if (unfit) return `it takes ${describe(unfit)}`;
  if (parent && tableFinder(context.catalog)(parent.table)?.columns.some(({ readable }) => !readable))
    return `it takes a whole row of ${parent.table.name}, and this role may not read every column`;
  if (parent && found.outputs.length === 0) return "it takes a row and returns nothing";

  const isComputed = parent && inputs.length === 0;
  const other = ambiguousOverload(found, found.parameters.slice(0, isComputed ? 1 : undefined), context.functions);
  if (other) return `the database cannot tell its calls from those of ${other.signature}`;
  if (found.returnsSet && found.outputs.length <= 1 && (found.outputs[0]?.type.list ?? true))
    return `it returns a set of ${found.outputs.length === 0 ? "nothing" : "arrays"}`;
  const retired = found.outputs.map(({ type }) => context.results.retiredPart(type)).find(Boolean);
  if (retired) return `it returns rows of ${retired.name}, which is @retired`;
  const result = found.outputs.map(({ type }) => context.results.unfitPart(type)).find(Boolean);
  return result && `it returns ${describe(result)}`;
}

function describe({ declared, row }: CatalogType): string {
  if (row?.columns.length)
    return `a value of the composite type ${declared}, and arguments are scalars, enums and lists`;
  return `${declared}, for which there is no GraphQL type`;
}

function declareFunction(found: CatalogFunction, context: Context): FunctionDeclaration {
  const { catalog, types, results } = context;
  const { parent, inputs } = parametersOf(found, context);
  const isList = results.returnsRows(found);
  const name = nameField(found, parent, inputs, isList && !found.volatile, context);
  const isOverloaded = context.functions.some((other) => other !== found && other.name === found.name);
  const schema = schemaArgument(found, catalog, types);
  const isShadowed = !isNamed(found, { schema, name: found.name });
  return {
    parent: parent?.name ?? (found.volatile ? "Mutation" : "Query"),
    name,
    description: found.comment,
    type: results.resultOf(found, (parent?.name ?? "") + upperFirst(name)),
    arguments: declareArguments(inputs, isList, isOverloaded, context),
    directives: [
      useDirective("function", {
        name: unlessDefault(found.name, snakeCase(name)),
        schema: isShadowed ? found.schema : schema,
      }),
    ],
  };
}

function nameField(
  found: CatalogFunction,
  parent: Entity | undefined,
  inputs: readonly CatalogParameter[],
  hasSiblings: boolean,
  { names, members, project, catalog, functions }: Context,
): string {
  const spell = (text: string) => toFieldName(text, Number(found.id), "function");
  const prefixes = parent ? [parent.table.name, singularOf(parent.table.name), snakeCase(parent.name)] : [];
  const prefix = prefixes.find((each) => found.name.startsWith(`${each}_`));
  const plain = spell(prefix === undefined ? found.name : found.name.slice(prefix.length + 1));
  const named = inputs.flatMap(({ name }) => (name === undefined || hasNonLatinLetters(name) ? [] : name));
  const isOverload = (other: CatalogFunction) => other !== found && isNamed(other, found);
  const candidates = [
    plain,
    ...(found.schema === catalog.defaultSchema ? [] : [spell(`${found.schema} ${plain}`)]),
    ...(named.length > 0 && functions.some(isOverload) ? [spell(`${plain} by ${named.join(" and ")}`)] : []),
    `${plain}Function`,
  ];
  const derived = (name: string) => (hasSiblings ? siblingNames(name) : []);
  if (!parent) return names.nameRootField(candidates, derived);
  return getOrCreate(members, parent, () => startNamespace({ mapped: parent }, project.schema)).take(
    candidates,
    derived,
  );
}

function declareArguments(
  inputs: readonly CatalogParameter[],
  isList: boolean,
  isOverloaded: boolean,
  { results }: Context,
): FunctionDeclaration["arguments"] {
  const taken = new Namespace(snakeCase);
  if (isList) taken.reserve(LIST_ARGUMENTS);
  // An argument would go to a parameter of its name before it went to the one at its position.
  const named = new Namespace(snakeCase);
  named.reserve(inputs.flatMap(({ name }) => name ?? []));
  return inputs.map((parameter, index) => {
    const preferred =
      parameter.name === undefined ? named.take([`arg${index + 1}`]) : toFieldName(parameter.name, index + 1, "arg");
    const name = taken.take([preferred, `${preferred}Argument`]);
    const column = {
      name: unlessDefault(parameter.name, snakeCase(name)),
      type: isOverloaded ? parameter.type.declared : undefined,
    };
    const type = { ...results.valueOf(parameter.type), required: parameter.default === undefined };
    return { name, type, directives: useIfNeeded("column", column) };
  });
}
