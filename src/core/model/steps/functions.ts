// Builds the fields that call a database function, and the object types of their results. A function field that is one
// value of a row and has no arguments is not among them: it is a computed `Field`, so it can be filtered and ordered by.

import { didYouMean } from "../../common/words";
import { LIST_ARGUMENTS } from "../api-names";
import { type Declarations, type FieldDeclaration, type FunctionDeclaration, typeText } from "../declarations";
import { checkDirectives } from "../directives/check";
import { Directives } from "../directives/directives";
import type { DirectiveName } from "../directives/table";
import type {
  Entity,
  Field,
  FunctionArgument,
  FunctionField,
  Model,
  NestedField,
  ResultField,
  ResultType,
  ValueType,
} from "../model";
import { snakeCase } from "../naming";
import { locationSuffix } from "../report";
import { allowRules, deprecationOf, described, memberBase } from "./described";
import type { Build, Mutable } from "./draft";
import { emptyEntity } from "./entities";

interface FunctionsBuild extends Build {
  /** The entities and the result types, by name. */
  readonly targets: ReadonlyMap<string, Entity>;
}

export function buildFunctions(declarations: Declarations, given: Build): Pick<Model, "functions" | "resultTypes"> {
  const { functions = [], resultTypes = [] } = declarations;
  const results = resultTypes.map((declaration) => ({ declaration, entity: unstoredEntity(declaration) }));
  const entities = [...given.drafts.values(), ...results].map(({ entity }) => entity);
  const build = { ...given, targets: new Map(entities.map((entity) => [entity.name, entity])) };
  const built = functions.flatMap((declaration) => {
    const field = buildFunction(declaration, build);
    return field ? { declaration, field } : [];
  });

  const parents = new Set(["Query", "Mutation", ...declarations.types.map(({ name }) => name)]);
  for (const declaration of functions.filter(({ parent }) => !parents.has(parent))) {
    const message = `${declaration.parent}.${declaration.name} has @function, but ${declaration.parent} is not an entity.`;
    build.report.add(declaration, message, "Put the field on Query, on Mutation or on an entity.");
  }
  const declaredOn = (parent: string) =>
    built.flatMap(({ declaration, field }) => (declaration.parent === parent ? field : []));
  const ofEntities = [...build.drafts.values()].flatMap(({ entity, resolved }) => {
    const own = declaredOn(entity.name);
    const inherited = resolved.ancestors.flatMap(({ declaration }) => declaredOn(declaration.name));
    const kept = inherited.filter((field) => [...own, ...inherited].find(({ name }) => name === field.name) === field);
    // As with stored fields, overriding one must not expose it by accident.
    const rulesOf = ({ name }: ResultField) => inherited.find((field) => field.name === name)?.allow ?? [];
    return [...kept, ...own].map((field) => ({
      ...field,
      parent: entity,
      allow: field.allow.length > 0 ? field.allow : rulesOf(field),
    }));
  });
  const ofRoots = (["Query", "Mutation"] as const).flatMap((parent) =>
    declaredOn(parent).map((field) => ({ ...field, parent })),
  );
  return {
    functions: [...ofRoots, ...ofEntities],
    resultTypes: results.map(({ declaration, entity }) => buildResultType(entity, declaration.fields, build)),
  };
}

/** An entity without a table, a key or row rules, which describes the rows of a result. */
function unstoredEntity({ name, description, location }: Pick<Entity, "name" | "description" | "location">) {
  const declaration = {
    kind: "type",
    name,
    description,
    location,
    directives: [],
    implements: [],
    fields: [],
  } as const;
  const resolved = { declaration, directives: new Directives(), members: new Map(), ancestors: [], incomplete: false };
  const entity: Mutable<Entity> = { ...emptyEntity(resolved), internal: true, readOnly: true };
  return entity;
}

function buildFunction(
  declaration: FunctionDeclaration,
  build: FunctionsBuild,
): Omit<FunctionField, "parent"> | undefined {
  const { report } = build;
  const subject = `${declaration.parent}.${declaration.name}`;
  const rates = declaration.directives.filter(({ name }) => name === "rateLimit");
  const others = declaration.directives.filter((use) => !rates.includes(use));
  const directives = directivesOf(
    { ...declaration, directives: others },
    subject,
    ["function", "allow", "deprecated"],
    build,
  );
  const rateLimit = checkDirectives(rates, "root field", report).get("rateLimit");
  if (rateLimit && declaration.parent !== "Mutation") {
    const message = `${subject} is read along with other fields, so it cannot have a @rateLimit.`;
    report.add(rateLimit, message, "Make it a mutation, or limit all requests with the setting limits.rate.");
  }
  const use = directives.get("function");
  const type = build.valueTypes.get(declaration.type.name);
  const target = type ? unstoredEntity({ name: subject }) : targetOf(declaration, subject, build);
  if (!use || !target) return undefined;

  const field = resultField(declaration, directives, target);
  const isRoot = ["Query", "Mutation"].includes(declaration.parent);
  for (const rule of field.allow) {
    if (rule.where !== undefined && isRoot) {
      const hint = "Use roles or public here. The rules of the type that it returns apply to its rows.";
      report.add(rule, `@allow(where:) on ${subject} has no row to test.`, hint);
    } else if (rule.after !== undefined || rule.to.includes("HISTORY")) {
      report.add(rule, `${subject} is not stored, so it has no update or history to allow.`, "Remove after and to.");
    } else if (!rule.to.includes("READ")) {
      report.add(rule, `This @allow(to:) admits no one to ${subject}, since a call counts as READ.`, "Remove to.");
    }
  }
  for (const argument of declaration.arguments) {
    const isRepeated = declaration.arguments.find(({ name }) => name === argument.name) !== argument;
    if (!isRepeated && (type || !field.list || !LIST_ARGUMENTS.includes(argument.name))) continue;
    const hint = `Rename it, and keep the name of its parameter with @column(name: "${snakeCase(argument.name)}").`;
    report.add(argument, `${subject} already has an argument named ${argument.name}.`, hint);
  }
  return {
    ...field,
    function: { schema: use.schema, name: use.name ?? snakeCase(declaration.name) },
    rateLimit,
    arguments: declaration.arguments.flatMap((argument) => buildArgument(argument, subject, build) ?? []),
    value: type && valueField(target, { ...declaration, name: "result" }, type, new Directives(), build),
  };
}

function buildArgument(
  declaration: FunctionDeclaration["arguments"][number],
  field: string,
  build: FunctionsBuild,
): FunctionArgument | undefined {
  const subject = `The argument ${declaration.name} of ${field}`;
  const directives = directivesOf(declaration, subject, ["column", "deprecated"], build);
  const type = build.valueTypes.get(declaration.type.name);
  if (!type) {
    const hint =
      didYouMean(declaration.type.name, build.valueTypes.keys()) ?? "Use a scalar, an enum or a list of them.";
    build.report.add(declaration, `${subject} is ${typeText(declaration.type)}, which no parameter can take.`, hint);
    return undefined;
  }
  const { name: parameter, type: parameterType } = columnOf(directives, ["name", "type"], build);
  return {
    ...declaration.type,
    ...described(declaration, directives),
    type,
    deprecationReason: deprecationOf(directives),
    defaultValue: declaration.defaultValue,
    parameter,
    parameterType,
  };
}

function buildResultType(
  entity: Mutable<Entity>,
  declarations: readonly FieldDeclaration[],
  build: FunctionsBuild,
): ResultType {
  const fields: Field[] = [];
  const nested: NestedField[] = [];
  if (build.valueTypes.has(entity.name) || build.targets.get(entity.name) !== entity) {
    const other = build.targets.get(entity.name) ?? {};
    build.report.add(entity, `${entity.name} is declared twice${locationSuffix(other)}.`, "Rename one of the two.");
  }
  for (const declaration of declarations) {
    const subject = `${entity.name}.${declaration.name}`;
    const directives = directivesOf(declaration, subject, ["column", "allow", "deprecated"], build);
    const type = build.valueTypes.get(declaration.type.name);
    if (type) {
      fields.push(valueField(entity, declaration, type, directives, build));
      continue;
    }
    const target = targetOf(declaration, subject, build);
    const column = columnOf(directives, ["name"], build).name ?? snakeCase(declaration.name);
    if (target) nested.push({ ...resultField(declaration, directives, target), parent: entity, column });
  }
  entity.fields = fields;
  return { entity, nested };
}

function resultField(declaration: FieldDeclaration, directives: Directives, target: Entity): ResultField {
  return {
    ...declaration.type,
    ...described(declaration, directives),
    target,
    deprecationReason: deprecationOf(directives),
    allow: allowRules(directives),
  };
}

function valueField(
  entity: Entity,
  declaration: FieldDeclaration,
  type: ValueType,
  directives: Directives,
  build: FunctionsBuild,
): Field {
  const { list, nullableItems, required } = declaration.type;
  const name = columnOf(directives, ["name"], build).name ?? snakeCase(declaration.name);
  return {
    ...memberBase(entity, { ...declaration, subject: declaration.name, directives }),
    kind: "field",
    readOnly: true,
    type,
    list,
    nullableItems,
    required,
    source: { kind: "column", name },
    format: { type: build.types.resultType(type) },
    trim: false,
    finite: false,
    encrypted: false,
  };
}

function targetOf(declaration: FieldDeclaration, subject: string, build: FunctionsBuild): Entity | undefined {
  const { name } = declaration.type;
  const target = build.targets.get(name);
  if (target && !target.retired) return target;
  const near = target ? undefined : didYouMean(name, [...build.targets.keys(), ...build.valueTypes.keys()]);
  const hint = near ?? "Use a scalar, an enum, an entity that is served, or an object type declared in schema/.";
  build.report.add(declaration, `${subject} has the type ${name}, which a function cannot return.`, hint);
  return undefined;
}

function directivesOf(
  declaration: FieldDeclaration,
  subject: string,
  allowed: readonly DirectiveName[],
  { report }: Build,
): Directives {
  const directives = checkDirectives(declaration.directives, "field", report);
  for (const use of directives.without(allowed).uses) {
    const message = `${subject} belongs to a function, so @${use.name} has no effect on it.`;
    report.add(use, message, "Remove it. A type that is stored needs @entity.");
  }
  return directives.only(allowed);
}

/** A parameter or a result column has its own size, so only some arguments of `@column` apply. */
function columnOf(
  directives: Directives,
  allowed: readonly ("name" | "type")[],
  { report }: Build,
): { name?: string; type?: string } {
  for (const use of directives.only(["column"]).uses) {
    const other = Object.keys(use.args).find((key) => !allowed.some((name) => name === key));
    if (other) report.add(use, `@column(${other}:) has no effect here: the function decides it.`, "Remove it.");
  }
  return directives.get("column") ?? {};
}
