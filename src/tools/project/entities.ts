import { isScalarType } from "graphql";
import { ProblemsError, type Problem } from "../../core/common/problems";
import { createEntityClasses, lineage } from "../../adapters/type-graphql/classes";
import type { EntitiesSource } from "../../adapters/type-graphql/print/file";
import type { ExportSite } from "../../adapters/type-graphql/print/types";
import { Catalog } from "../../adapters/type-graphql/read/catalog";
import { readGenerated } from "../../adapters/type-graphql/read/generated";
import { readHandWritten, type HandWritten } from "../../adapters/type-graphql/read/hand-written";
import { checkJoinTables } from "../../adapters/type-graphql/read/junctions";
import type { Reading } from "../../adapters/type-graphql/read/property";
import { standIns } from "../../adapters/type-graphql/read/stand-ins";
import { withRegistry, type Registry } from "../../adapters/type-graphql/registry";
import { buildModel } from "../../core/model/build";
import type { Declarations } from "../../core/model/declarations";
import type { Model } from "../../core/model/model";
import { listCode } from "./files";
import { ENTITIES_FILE } from "./generated";
import { locateClass } from "./locate";
import { ModuleLoader, type Exports } from "./modules";
import type { EntityClass } from "../../engine/request/entity-classes";
import type { DecoratedClasses } from "../../adapters/type-graphql/classes";
import type { DatabaseTypes } from "../../core/model/database-types";

/** The project's classes, generated and hand-written, and the Model that they declare. */
interface LoadedEntities extends Pick<Reading, "catalog" | "locate"> {
  readonly model: Model;
  readonly classes: DecoratedClasses;
  /** The exports of generated/entities.ts. */
  readonly generated: ReadonlySet<unknown>;
}

/** Checks the SDL, and finds all that generated/entities.ts is printed from. */
export function planEntities(
  types: DatabaseTypes,
  dir: string,
  declarations: Declarations,
  problems: readonly Problem[],
): EntitiesSource {
  try {
    return { declarations, model: buildModel(types, declarations, problems), handWritten: new Map() };
  } catch (error) {
    if (!(error instanceof ProblemsError) || listCode(dir, "entities").length === 0) throw error;
  }
  // The SDL may name hand-written types, so those are read first, against stand-ins for the generated ones.
  return withRegistry((registry) => {
    const loader = new ModuleLoader(dir);
    const generated = standIns(declarations);
    loader.provide(ENTITIES_FILE, generated);
    const modules = listCode(dir, "entities").map((file) => [file, loader.load(file)] as const);
    const reading = startReading(registry, loader);
    const handWritten = readHandWritten(reading, new Set(Object.values(generated)), declarations);
    const model = buildModel(types, combine(declarations, handWritten), [...problems, ...reading.problems]);
    return { declarations, model, handWritten: exportSites(modules, reading.catalog) };
  });
}

/** Runs the `text` of the generated classes and the hand-written ones, and builds the Model of what they declare. */
export function loadEntities(
  types: DatabaseTypes,
  dir: string,
  text: string,
  sdl: Declarations,
  loader: ModuleLoader,
  registry: Registry,
): LoadedEntities {
  const generated = new Set(Object.values(loader.load({ file: ENTITIES_FILE, text, generated: true })));
  for (const file of listCode(dir, "entities")) loader.load(file);

  const reading = startReading(registry, loader);
  const { catalog } = reading;
  const declarations = combine(readGenerated(catalog, generated, sdl), readHandWritten(reading, generated, sdl));
  const model = buildModel(types, declarations, reading.problems);
  const targets = registry.orm.tables.flatMap(({ target }): EntityClass[] => lineage(target).slice(0, 1));
  const byName = new Map(targets.map((target) => [catalog.nameOf(target) ?? target.name, target]));
  const classes = createEntityClasses(model, byName, registry.orm);
  const problems = checkJoinTables(model, classes, generated, reading);
  if (problems.length > 0) throw new ProblemsError(problems);
  return { ...reading, model, generated, classes };
}

function startReading(registry: Registry, loader: ModuleLoader): Reading {
  return {
    catalog: new Catalog(registry),
    problems: [],
    locate: (target, property) => locateClass(loader.sources, lineage(target)[0]?.name ?? "", property),
  };
}

function combine(generated: Declarations, { types, enums, scalars }: HandWritten): Declarations {
  return {
    ...generated,
    types: [...generated.types, ...types],
    enums: [...generated.enums, ...enums],
    scalars: [...generated.scalars, ...scalars],
  };
}

function exportSites(modules: readonly (readonly [string, Exports])[], catalog: Catalog): Map<string, ExportSite> {
  const sites = new Map<string, ExportSite>();
  for (const [file, exports] of modules) {
    for (const [name, value] of Object.entries(exports)) {
      const typeName = catalog.nameOf(value) ?? lineage(value)[0]?.name;
      // A scalar is a value, and has no TypeScript type of that name.
      if (typeName !== undefined && !isScalarType(value) && !sites.has(typeName)) sites.set(typeName, { file, name });
    }
  }
  return sites;
}
