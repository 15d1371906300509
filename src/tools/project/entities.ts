import { isScalarType } from "graphql";
import { classChain, createEntityClasses, type DecoratedClasses } from "../../adapters/type-graphql/classes";
import type { PrintSource } from "../../adapters/type-graphql/print/entities";
import type { ExportSite } from "../../adapters/type-graphql/print/type-names";
import { type HandWritten, placeholderExports, readHandWritten } from "../../adapters/type-graphql/read/entities";
import { watchGenerated } from "../../adapters/type-graphql/read/generated";
import { ignoredOptions } from "../../adapters/type-graphql/read/ignored-options";
import type { ReadContext } from "../../adapters/type-graphql/read/property";
import { checkJoinTables } from "../../adapters/type-graphql/read/relations";
import { GraphQLMetadata, withGraphQLMetadata } from "../../adapters/type-graphql/type-graphql-metadata";
import { type OrmMetadata, withOrmMetadata } from "../../adapters/type-graphql/typeorm-metadata";
import { ProblemsError } from "../../core/common/problems";
import { buildModel } from "../../core/model/build";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { Declarations } from "../../core/model/declarations";
import type { Model } from "../../core/model/model";
import type { SdlResult } from "../../core/sdl/read";
import { dialectFor } from "../../databases";
import { ENTITIES_FILE, listCode, locateClass } from "./files";
import { type Exports, ModuleLoader } from "./modules";

/** The project's entity classes, generated and hand-written, and their Model. */
interface LoadedEntities extends Pick<ReadContext, "graphql" | "locate"> {
  readonly model: Model;
  readonly classes: DecoratedClasses;
  /** The exports of generated/entities.ts. */
  readonly generated: ReadonlySet<unknown>;
  readonly warnings: readonly string[];
  readonly generatedNames: ReadonlySet<string>;
  /** Where each hand-written type is exported, by its name. */
  readonly handWritten: ReadonlyMap<string, ExportSite>;
}

/**
 * TypeGraphQL and TypeORM keep decorator metadata in globals. This gives the synchronous `work` empty ones, so that its
 * classes are not mixed with those of an earlier load, another project or the host application.
 */
export function withIsolatedMetadata<T>(work: (orm: OrmMetadata) => T): T {
  return withGraphQLMetadata(() => withOrmMetadata(work));
}

export interface PreparedEntities extends PrintSource {
  /** The Model for the project's database. */
  readonly ownModel: Model;
}

/** Checks the SDL, and builds the Model from which generated/entities.ts is printed. */
export function prepareEntities(
  types: DatabaseTypes,
  dir: string,
  { declarations, problems }: SdlResult,
): PreparedEntities {
  try {
    return {
      declarations,
      ...buildModels(types, (each) => buildModel(each, declarations, problems)),
      handWritten: new Map(),
    };
  } catch (error) {
    if (!(error instanceof ProblemsError) || listCode(dir, "entities").length === 0) throw error;
  }
  // The SDL may refer to hand-written types, so those are loaded first, with placeholders for the generated ones.
  return withIsolatedMetadata((orm) => {
    const loader = new ModuleLoader(dir);
    const generated = placeholderExports(declarations);
    loader.provide(ENTITIES_FILE, generated);
    const modules = loader.loadFolder("entities");
    const models = buildModels(types, (each) => {
      const context = createReadContext(each, orm, loader);
      const handWritten = readHandWritten(context, new Set(Object.values(generated)), declarations);
      return buildModel(each, combine(declarations, handWritten), [...problems, ...context.problems]);
    });
    return { declarations, ...models, handWritten: exportSites(modules, new GraphQLMetadata()) };
  });
}

/**
 * Classes are printed with the column types of the default database, so that generated/ is the same whichever one the
 * project runs on. A model that the default database cannot hold is printed with its own.
 */
function buildModels(types: DatabaseTypes, build: (types: DatabaseTypes) => Model): { model: Model; ownModel: Model } {
  const ownModel = build(types);
  const printed = dialectFor(undefined).types;
  try {
    return { ownModel, model: types === printed ? ownModel : build(printed) };
  } catch (error) {
    if (error instanceof ProblemsError) return { ownModel, model: ownModel };
    throw error;
  }
}

/**
 * Runs the generated classes, whose code is `text`, and then those in entities/. The Model of `source` is kept unless
 * entities/ declares types or adds directives. That code imports the generated classes, which could not exist before
 * that Model did, so it needs a second build.
 */
export function loadEntities(
  types: DatabaseTypes,
  source: PreparedEntities,
  text: string,
  loader: ModuleLoader,
  orm: OrmMetadata,
): LoadedEntities {
  const exports = loader.load({ file: ENTITIES_FILE, text, generated: true });
  const generated = new Set(Object.values(exports));
  const readGenerated = watchGenerated(source.declarations, exports);
  const modules = loader.loadFolder("entities");

  const context = createReadContext(types, orm, loader);
  const handWritten = readHandWritten(context, generated, source.declarations);
  const declarations = readGenerated();
  const isExtended =
    declarations !== source.declarations || Object.values(handWritten).some(({ length }) => length > 0);
  const model = isExtended ? buildModel(types, combine(declarations, handWritten), context.problems) : source.ownModel;
  const targets = orm.tables.flatMap(({ target }) => classChain(target).slice(0, 1));
  const byName = new Map(targets.map((target) => [context.graphql.nameOf(target) ?? target.name, target]));
  const classes = createEntityClasses(model, byName, orm);
  const problems = checkJoinTables(model, classes, generated, context);
  if (problems.length > 0) throw new ProblemsError(problems);
  const generatedNames = new Set(Object.keys(exports));
  return {
    ...context,
    model,
    generated,
    generatedNames,
    handWritten: exportSites(modules, context.graphql),
    classes,
    warnings: ignoredOptions(context, generated),
  };
}

function createReadContext(types: DatabaseTypes, orm: OrmMetadata, loader: ModuleLoader): ReadContext {
  return {
    types,
    graphql: new GraphQLMetadata(),
    orm,
    problems: [],
    locate: (target, property) => locateClass(loader.sources, classChain(target)[0]?.name ?? "", property),
  };
}

function combine(sdl: Declarations, { types, enums, scalars }: HandWritten): Declarations {
  return {
    ...sdl,
    types: [...sdl.types, ...types],
    enums: [...sdl.enums, ...enums],
    scalars: [...sdl.scalars, ...scalars],
  };
}

function exportSites(
  modules: readonly (readonly [string, Exports])[],
  graphql: GraphQLMetadata,
): Map<string, ExportSite> {
  const sites = new Map<string, ExportSite>();
  for (const [file, exports] of modules) {
    for (const [name, value] of Object.entries(exports)) {
      const typeName = graphql.nameOf(value) ?? classChain(value)[0]?.name;
      // A scalar is a value, and has no TypeScript type of that name.
      if (typeName !== undefined && !isScalarType(value) && !sites.has(typeName)) sites.set(typeName, { file, name });
    }
  }
  return sites;
}
