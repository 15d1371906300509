// Loads the files in resolvers/, and checks their exports `resolvers`, `hooks`, `jobs` and `scalars`.

import {
  type DocumentNode,
  type GraphQLFieldResolver,
  type GraphQLNamedType,
  type GraphQLTypeResolver,
  isScalarType,
  isTypeDefinitionNode,
} from "graphql";
import type { ExportSite } from "../../adapters/type-graphql/print/type-names";
import { fieldsDeclaredIn } from "../../adapters/type-graphql/resolver-classes";
import { extendsSubscription } from "../../core/api/extensions";
import { isServed } from "../../core/api/members";
import { type Problem, ProblemsError } from "../../core/common/problems";
import { addTo, getOrCreate } from "../../core/common/util";
import { didYouMean } from "../../core/common/words";
import type { SchemaExtension, SubscriptionResolver } from "../../core/model/extension";
import type { Model } from "../../core/model/model";
import type { ScalarCodec } from "../../core/values/codec";
import type { JobFunction } from "../../engine/jobs/handlers";
import type { EntityHooks } from "../../engine/write/scope";
import { locateWord, readSource } from "./files";
import type { ModuleLoader } from "./modules";

const ROOTS = ["Query", "Mutation", "Subscription"];
const SUBSCRIPTION_PARTS = ["subscribe", "filter", "resolve"];
const HOOK_NAMES = ["beforeWrite", "afterWrite", "afterCommit"];

/** What the files in resolvers/ export, apart from TypeGraphQL classes. */
interface ResolverExports {
  /** What the SDL declares beside the model, with its resolvers. */
  readonly extension: SchemaExtension;
  readonly codecs: Map<string, ScalarCodec>;
  readonly codecSites: ReadonlyMap<string, ExportSite>;
  readonly hooks: ReadonlyMap<string, readonly EntityHooks[]>;
  readonly jobs: ReadonlyMap<string, JobFunction>;
}

export function loadResolvers(loader: ModuleLoader, model: Model, document: DocumentNode): ResolverExports {
  const modules = loader.loadFolder("resolvers");
  const checker = new ExportChecker(loader.dir);
  const exported = (name: string): ExportEntry[] => {
    // An index file may re-export another file's map, so each map is taken once, from the first file that has it.
    const maps = new Map(modules.toReversed().map(([file, exports]) => [exports[name], file]));
    return [...maps]
      .toReversed()
      .flatMap(([value, file]) => (value === undefined ? [] : { file, path: [name], name, value }));
  };
  const code = {
    ...readCodecs(exported("scalars"), model, checker),
    hooks: readHooks(exported("hooks"), model, checker),
    // Without @jobs, an export of that name is the user's own business.
    jobs: readJobs(model.jobs ? exported("jobs") : [], checker),
    extension: readResolverMaps(exported("resolvers"), document, model, checker),
  };
  if (checker.problems.length > 0) throw new ProblemsError(checker.problems);
  return code;
}

function readCodecs(maps: readonly ExportEntry[], model: Model, checker: ExportChecker) {
  const codecs = new Map<string, ScalarCodec>();
  const codecSites = new Map<string, ExportSite>();
  const names = model.scalars.map(({ name }) => name);
  const entries = maps.flatMap((map) => checker.entries(map, names, "Declare it in the schema with @scalar(base:)."));
  for (const entry of entries) {
    if (!checker.isUnique(entry)) continue;
    if (typeof entry.value !== "object" || entry.value === null || isScalarType(entry.value))
      checker.report(entry, "is not a codec", "Make it with defineScalar({ ... }).");
    codecs.set(entry.name, entry.value as ScalarCodec);
    codecSites.set(entry.name, { file: entry.file, name: "scalars" });
  }
  return { codecs, codecSites };
}

function readHooks(maps: readonly ExportEntry[], model: Model, checker: ExportChecker): ResolverExports["hooks"] {
  const hooks = new Map<string, EntityHooks[]>();
  const names = model.entities.filter(isServed).map(({ name }) => name);
  for (const entry of maps.flatMap((map) => checker.entries(map, names, "Hooks go under the name of an entity."))) {
    const given = checker.entries(entry, HOOK_NAMES, `The hooks are ${HOOK_NAMES.join(", ")}.`);
    for (const hook of given) checker.isFunction(hook);
    addTo(hooks, entry.name, entry.value as EntityHooks);
  }
  return hooks;
}

function readJobs(maps: readonly ExportEntry[], checker: ExportChecker): ResolverExports["jobs"] {
  const jobs = new Map<string, JobFunction>();
  for (const map of maps) {
    for (const entry of checker.entries(map, Object.keys(Object(map.value) as object), "")) {
      if (checker.isFunction(entry) && checker.isUnique(entry))
        jobs.set(entry.name, (entry.value as JobFunction).bind(map.value));
    }
  }
  return jobs;
}

/** Returns the fields that may have a resolver, by type. */
export function resolvableFields(model: Model, document: DocumentNode): Map<string, string[]> {
  const names = fieldsDeclaredIn(document);
  for (const entity of model.entities.filter(isServed)) {
    for (const member of [...entity.fields, ...entity.relations]) addTo(names, entity.name, member.name);
  }
  for (const { name, members } of model.interfaces) names.set(name, [...(names.get(name) ?? []), ...members]);
  for (const { name } of document.definitions.filter(isTypeDefinitionNode)) getOrCreate(names, name.value, () => []);
  return names;
}

function functionFieldNames({ functions }: Model, type: string): string[] {
  return functions.flatMap(({ parent, name }) =>
    (typeof parent === "string" ? parent : parent.name) === type ? name : [],
  );
}

function readResolverMaps(
  maps: readonly ExportEntry[],
  document: DocumentNode,
  model: Model,
  checker: ExportChecker,
): SchemaExtension {
  const fields = resolvableFields(model, document);
  const resultTypes = model.resultTypes.map(({ entity }) => entity.name);
  const resolvers = new Map<string, Map<string, GraphQLFieldResolver<unknown, unknown>>>();
  const typeResolvers = new Map<string, GraphQLTypeResolver<unknown, unknown>>();
  const subscriptions = new Map<string, SubscriptionResolver>();
  const implementations: GraphQLNamedType[] = [];
  const resolversOf = ({ name }: ExportEntry) => getOrCreate(resolvers, name, () => new Map());
  const typeNames = [...ROOTS, ...fields.keys(), ...resultTypes];
  for (const type of maps.flatMap((map) => checker.entries(map, typeNames, "Declare that type in the schema."))) {
    if (resultTypes.includes(type.name)) {
      const hint = "Compute the value in the function, or declare another type for your resolvers.";
      checker.report(type, "is the result of a database function, and cannot have resolvers", hint);
      continue;
    }
    if (isScalarType(type.value)) {
      implementations.push(type.value);
      continue;
    }
    const hint = ROOTS.includes(type.name)
      ? `Declare it in the schema, under "extend type ${type.name}".`
      : `Declare it on ${type.name} in the schema, with @resolver if that is an entity.`;
    const calls = functionFieldNames(model, type.name);
    for (const field of checker.entries(type, [...(fields.get(type.name) ?? []), ...calls, "__resolveType"], hint)) {
      if (calls.includes(field.name)) {
        const fix = "Remove the resolver, or remove @function and call the function in the resolver.";
        checker.report(field, "is answered by a database function, and cannot have a resolver", fix);
        continue;
      }
      if (type.name === "Subscription" && document.definitions.some(extendsSubscription)) {
        const { resolve, ...source } = readSubscription(field, checker);
        subscriptions.set(field.name, source);
        if (resolve) resolversOf(type).set(field.name, resolve);
        continue;
      }
      if (!checker.isFunction(field) || !checker.isUnique(field)) continue;
      if (field.name === "__resolveType")
        typeResolvers.set(type.name, field.value as GraphQLTypeResolver<unknown, unknown>);
      else resolversOf(type).set(field.name, field.value as GraphQLFieldResolver<unknown, unknown>);
    }
  }
  return { document, resolvers, subscriptions, typeResolvers, implementations };
}

function readSubscription(field: ExportEntry, checker: ExportChecker) {
  const shape = "Give it { subscribe }, and filter and resolve if it needs them.";
  const given = { ...(field.value as SubscriptionResolver & { resolve?: GraphQLFieldResolver<unknown, unknown> }) };
  if (!("subscribe" in given)) checker.report(field, "has no subscribe function", shape);
  else if (checker.isUnique(field))
    for (const part of checker.entries(field, SUBSCRIPTION_PARTS, shape)) checker.isFunction(part);
  return given;
}

/** One entry of an exported map. */
interface ExportEntry {
  readonly file: string;
  /** The keys that lead to the entry, such as `["resolvers", "Query", "search"]`. */
  readonly path: readonly string[];
  readonly name: string;
  readonly value: unknown;
}

/** Walks exported maps and collects their problems. */
class ExportChecker {
  readonly problems: Problem[] = [];
  readonly #files = new Map<string, string>();

  constructor(private readonly dir: string) {}

  /** Returns the entries whose names are in `known`, and reports the others. */
  entries(map: ExportEntry, known: readonly string[], hint: string): ExportEntry[] {
    if (typeof map.value !== "object" || map.value === null || Array.isArray(map.value)) {
      this.report(map, "is not an object", "Make it an object of names.");
      return [];
    }
    return Object.entries<unknown>({ ...map.value }).flatMap(([name, value]) => {
      const entry = { file: map.file, path: [...map.path, name], name, value };
      if (known.includes(name)) return entry;
      this.report(entry, "is an unknown name", didYouMean(name, known) ?? hint);
      return [];
    });
  }

  isFunction(entry: ExportEntry): boolean {
    if (typeof entry.value !== "function") this.report(entry, "is not a function", "Make it one.");
    return typeof entry.value === "function";
  }

  isUnique(entry: ExportEntry): boolean {
    const other = this.#files.get(entry.path.join("."));
    if (other === undefined) this.#files.set(entry.path.join("."), entry.file);
    else this.report(entry, `is also exported by ${other}`, "Remove one of them.");
    return other === undefined;
  }

  report({ file, path, name }: ExportEntry, what: string, hint: string): void {
    this.problems.push({
      location: locateWord(readSource(this.dir, file), name),
      message: `${path.join(".")} ${what}.`,
      hint,
    });
  }
}
