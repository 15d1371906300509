// Finds the TypeScript modules of a project that exist twice in the process. Each copy has its own variables and
// classes, which is hard to see from the symptoms: a cache that stays empty, or an `instanceof` that fails.

import { readFileSync, realpathSync } from "node:fs";
import path from "node:path";
import { listed } from "../../core/common/words";
import { CONFIG_FILE, ENTITIES_FILE, isFile } from "./files";
import type { ModuleLoader } from "./modules";

/** Warns of the modules that ran for espalier.config.ts, and then again for entities/ or resolvers/. */
export function repeatedModuleWarnings({ repeated }: ModuleLoader): string[] {
  // Its enums are the same in both copies, and they are what a configuration would import it for.
  const files = repeated.filter((file) => file !== ENTITIES_FILE);
  if (files.length === 0) return [];
  return [
    `espalier.config.ts and the rest of the project each have their own instance of ${listed(files, "and")}, because ` +
      "a file that imports TypeORM, TypeGraphQL or entity classes runs again with the model. Move what they share to " +
      "a file that imports none of those.",
  ];
}

/** Warns of the modules that the host program imports too, as they are or compiled. */
export function hostModuleWarnings(loader: ModuleLoader): string[] {
  const hostFiles = [...findHostFiles()];
  const dir = realpathSync(loader.dir);
  const files = loader.sources
    .map(({ file }) => file)
    .filter((file) => file !== ENTITIES_FILE && file !== CONFIG_FILE)
    .filter((file) => hostFiles.some((other) => isSameModule(path.join(dir, file), other, loader.exportNames(file))));
  if (files.length === 0) return [];
  return [
    `This program and the project's code each have their own instance of ${listed(files, "and")}, because Espalier ` +
      "runs the project's TypeScript itself. To share a value, give it to resolvers in the context, or keep it in a " +
      "JavaScript file or a package.",
  ];
}

const RELATIVE_IMPORT =
  /(\b(?:import|export)\s+type\b[^;"']*?)?\b(?:from|import|require)\s*\(?\s*["'](\.\.?\/[^"'\n]*)["']/g;

/** Node lists the CommonJS modules that it has loaded, but no ES modules, so the entry's imports are followed too. */
function findHostFiles(): Set<string> {
  const isOwnCode = (file: string) => /\.[cm]?[jt]sx?$/.test(file) && !file.split(path.sep).includes("node_modules");
  const entry = process.argv[1] === undefined ? undefined : findFile(process.argv[1]);
  const files = new Set(entry !== undefined && isOwnCode(entry) ? [entry] : []);
  for (const file of files) {
    for (const [, typeOnly, specifier = ""] of readCode(file).matchAll(RELATIVE_IMPORT)) {
      const imported = typeOnly ? undefined : findFile(path.resolve(path.dirname(file), specifier));
      if (imported !== undefined && isOwnCode(imported)) files.add(imported);
    }
  }
  return new Set([...files, ...Object.keys(require.cache).filter(isOwnCode)]);
}

function findFile(target: string): string | undefined {
  const stem = withoutExtension(target);
  const candidates = [target, ...[stem, path.join(target, "index")].flatMap((name) => [`${name}.ts`, `${name}.js`])];
  const found = candidates.find(isFile);
  return found && realpathSync(found);
}

/**
 * Whether `hostFile` is `source`, or what a compiler made of it: a file beside it, or at the same path under an output
 * folder (dist/lib/a.js for lib/a.ts or src/lib/a.ts), that has the names which it exports.
 */
function isSameModule(source: string, hostFile: string, exportNames: readonly string[]): boolean {
  if (source === hostFile) return exportNames.length > 0;
  if (!/\.[cm]?js$/.test(hostFile) || exportNames.length === 0) return false;
  const [from = [], to = []] = [source, hostFile].map((file) => withoutExtension(file).split(path.sep));
  const fork = from.findIndex((part, index) => part !== to[index]);
  const inOutput = to.slice(fork + 1).join("/");
  const hasPath = fork < 0 || (inOutput !== "" && [fork, fork + 1].some((at) => from.slice(at).join("/") === inOutput));
  return hasPath && exportNames.every((name) => readCode(hostFile).includes(name));
}

function withoutExtension(file: string): string {
  return file.replace(/\.[cm]?[jt]s$/, "");
}

/** A file that is gone or may not be read only costs a warning. */
function readCode(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}
