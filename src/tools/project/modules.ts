// Runs a project's TypeScript with swc, as CommonJS modules that belong to one load. A loader library does not fit,
// because the generated classes must be importable from memory, while the file is stale or missing. jiti resolves
// relative imports only on disk, and its Babel takes twenty times as long as swc. @swc-node/register hooks `require`
// for the whole process, so all loads and the host would share modules.

import type * as Swc from "@swc/core";
import type * as Lexer from "es-module-lexer/minimal";
import { createRequire, SourceMap, type SourceMapPayload } from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { messageOf, SetupError } from "../../core/common/errors";
import { type Location, ProblemsError } from "../../core/common/problems";
import { ENTITIES_FILE, isFile, listCode, readSource, type SourceFile } from "./files";
import { asNamespace, importExternal, requireExternal } from "./external-modules";

export type Exports = Record<string, unknown>;

interface LoadedModule {
  exports: Exports;
  /** The absolute paths of the project's files that it has imported. */
  readonly imports: Set<string>;
  /** Whether it has imported a library whose decorators record classes. */
  usesDecorators?: boolean;
}

const ESPALIER_ENTRIES = new Map([
  ["espalier", "../../index"],
  ["espalier/runtime", "../../runtime"],
]);

/** Imports of these get Espalier's copies, even if the project has its own: types and metadata must be shared. */
const SHARED_PACKAGE = /^(graphql|typeorm|type-graphql|reflect-metadata|@apollo\/server)(\/|$)/;
const DECORATOR_PACKAGE = /^(typeorm|type-graphql)(\/|$)/;

/** The function that takes the place of `import()`. */
const DYNAMIC_IMPORT = "__import";

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^Cannot find module/, "Correct the path, or install the package in the project's folder."],
  [/^await is only valid/, "These files run as CommonJS: move the await into a function."],
  [/top-level await/, "These files run as CommonJS: load that module with await import(), inside a function."],
  [/^require\(\) of ES Module/, "This version of Node cannot do that. Use one that Espalier's package.json names."],
];

/** Each loader has its own module cache, so a new loader sees the files as they are now. */
export class ModuleLoader {
  readonly #modules = new Map<string, LoadedModule>();
  readonly #sources = new Map<string, SourceFile>();
  readonly #maps = new Map<string, SourceMapPayload>();
  readonly #repeated = new Set<string>();

  constructor(readonly dir: string) {}

  /** The files that have been loaded. */
  get sources(): SourceFile[] {
    return [...this.#sources.values()];
  }

  /** The files that ran both before and after `forgetClasses`. */
  get repeated(): string[] {
    return [...this.#repeated];
  }

  /** The names that a loaded file exports at run time. */
  exportNames(file: string): string[] {
    return Object.keys(this.#modules.get(path.join(this.dir, file))?.exports ?? {});
  }

  /** Makes imports of the file return these exports, whatever is on disk. */
  provide(file: string, exports: Exports): void {
    this.#modules.set(path.join(this.dir, file), { exports, imports: new Set() });
  }

  /**
   * Makes the modules that may declare or hold decorated classes run again when they are next imported. Classes count
   * only if their decorators run during the project's load.
   */
  forgetClasses(): void {
    const forgotten = new Set([path.join(this.dir, ENTITIES_FILE)]);
    for (const [filename, { usesDecorators }] of this.#modules) if (usesDecorators) forgotten.add(filename);
    for (const filename of forgotten) {
      this.#modules.delete(filename);
      for (const [importer, { imports }] of this.#modules) if (imports.has(filename)) forgotten.add(importer);
    }
  }

  /** Runs a file from disk, or the given text in its place. An error that it throws becomes a problem with its line. */
  load(source: string | SourceFile): Exports {
    const file = typeof source === "string" ? source : source.file;
    try {
      return this.#run(path.join(this.dir, file), typeof source === "string" ? undefined : source);
    } catch (error) {
      if (error instanceof SetupError) throw error;
      const [message = ""] = messageOf(error).split("\nRequire stack:");
      const hint =
        HINTS.find(([cause]) => cause.test(message))?.[1] ?? `Fix the code that runs when ${file} is loaded.`;
      throw Object.assign(new ProblemsError([{ location: this.#origin(error) ?? { file }, message, hint }]), {
        cause: error,
      });
    }
  }

  /** Runs the TypeScript files under a folder of the project. */
  loadFolder(folder: string): (readonly [file: string, exports: Exports])[] {
    return listCode(this.dir, folder).map((file) => [file, this.load(file)]);
  }

  #run(filename: string, given?: SourceFile): Exports {
    const known = this.#modules.get(filename);
    if (known) return known.exports;
    const source = given ?? readSource(this.dir, path.relative(this.dir, filename).replaceAll(path.sep, "/"));
    const module: LoadedModule = { exports: {}, imports: new Set() };
    const scope = {
      exports: module.exports,
      module,
      __filename: filename,
      __dirname: path.dirname(filename),
      ...this.#importsFor(filename, module),
    };
    const { script, map } = toScript(filename, source, Object.keys(scope));
    if (this.#sources.has(filename)) this.#repeated.add(source.file);
    this.#modules.set(filename, module);
    this.#sources.set(filename, source);
    if (map) this.#maps.set(filename, map);
    try {
      // node:vm would compile in Node's main context. Under a test runner's sandbox, Date and Reflect are other objects
      // there than here, and decorator metadata would not match them.
      const wrapper = (0, eval)(script) as (...values: unknown[]) => void;
      wrapper.apply(module.exports, Object.values(scope));
    } catch (error) {
      // Otherwise the next import() of the file would get what it had exported until it failed.
      this.#modules.delete(filename);
      throw error;
    }
    return module.exports;
  }

  /** Makes the module's `require`, and its `import()`. */
  #importsFor(filename: string, module: LoadedModule): Record<string, unknown> {
    /** Gives undefined for a module that Node loads from the project's folder. */
    const loadOwn = (specifier: string): { exports: unknown } | undefined => {
      module.usesDecorators ||= DECORATOR_PACKAGE.test(specifier);
      const own = ESPALIER_ENTRIES.get(specifier) ?? (SHARED_PACKAGE.test(specifier) ? specifier : undefined);
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- the package's entry imports this file
      if (own !== undefined) return { exports: require(own) };
      if (!specifier.startsWith(".")) return undefined;
      const typescript = this.#resolve(path.resolve(path.dirname(filename), specifier));
      if (typescript === undefined) return undefined;
      module.imports.add(typescript);
      return { exports: this.#run(typescript) };
    };
    const load = (specifier: string) =>
      (loadOwn(specifier) ?? { exports: requireExternal(specifier, filename) }).exports;
    return {
      require: Object.assign(load, { resolve: createRequire(filename).resolve }),
      async [DYNAMIC_IMPORT](given: unknown) {
        // As with import(), the importing module runs to its end first.
        const specifier = await Promise.resolve(String(given));
        const own = loadOwn(specifier);
        return own ? asNamespace(own.exports) : importExternal(specifier, filename);
      },
    };
  }

  #resolve(target: string): string | undefined {
    const candidates = [`${target.replace(/\.[jt]s$/, "")}.ts`, path.join(target, "index.ts")];
    return candidates.find((candidate) => this.#modules.has(candidate) || isFile(candidate));
  }

  /** Returns the position of the innermost stack frame that is in a file of the project. */
  #origin(error: unknown): Location | undefined {
    const stack = typeof error === "object" && error !== null && "stack" in error ? String(error.stack) : "";
    for (const [, name = "", line, column] of stack.matchAll(/^ +at (?:.*? \()?(.+):(\d+):(\d+)\)?$/gm)) {
      const isMapped = !name.startsWith("file:");
      const filename = isMapped ? name : fileURLToPath(name);
      const source = this.#sources.get(filename);
      if (!source) continue;
      if (isMapped) return { file: source.file, line: Number(line), column: Number(column) };
      // Without source maps, or under a host that formats stack traces itself, the position is in the transpiled code.
      const map = this.#maps.get(filename);
      const entry = map && new SourceMap(map).findEntry(Number(line) - 1, Number(column) - 1);
      if (entry && "originalLine" in entry)
        return { file: source.file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
    }
    return undefined;
  }
}

/** Returns the text of a function that runs the file as a CommonJS module, and its source map. */
function toScript(
  filename: string,
  source: SourceFile,
  parameters: readonly string[],
): { script: string; map?: SourceMapPayload } {
  const output = transpile(source);
  // V8 ignores a sourceURL that holds a quote, and a parenthesis would end the location in a stack frame.
  const url = pathToFileURL(filename).href.replaceAll(")", "%29").replaceAll("'", "%27");
  const script = `(function (${parameters.join(", ")}) {\n${replaceDynamicImports(output.code)}\n})\n//# sourceURL=${url}`;
  if (output.map === undefined) return { script };
  const payload = JSON.parse(output.map) as SourceMapPayload;
  // The semicolon skips the wrapper's line.
  const map = { ...payload, sources: [url], mappings: `;${payload.mappings}` };
  // Node uses this if the process has source maps turned on.
  const encoded = Buffer.from(JSON.stringify(map)).toString("base64");
  return { script: `${script}\n//# sourceMappingURL=data:application/json;base64,${encoded}`, map };
}

/** Node's `import()` would resolve from this file, and swc's replacement cannot load a module with top-level await. */
function replaceDynamicImports(code: string): string {
  if (!/\bimport\(/.test(code)) return code;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- few projects need it
  const [imports] = (require("es-module-lexer/minimal") as typeof Lexer).parse(code);
  const starts = imports.flatMap(({ d, ss }) => (d >= 0 ? ss : [])).sort((a, b) => b - a);
  return starts.reduce((text, at) => text.slice(0, at) + DYNAMIC_IMPORT + text.slice(at + "import".length), code);
}

/** Compiles TypeScript to CommonJS, with the legacy decorators and metadata that TypeGraphQL and TypeORM need. */
function transpile({ file, text, generated = false }: SourceFile): Swc.Output {
  const options: Swc.Options = {
    filename: file,
    swcrc: false,
    sourceMaps: !generated,
    inlineSourcesContent: false,
    inputSourceMap: false,
    module: { type: "commonjs", ignoreDynamic: true },
    jsc: {
      target: "es2022",
      parser: { syntax: "typescript", decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: !generated, useDefineForClassFields: false },
      keepClassNames: true,
    },
  };
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- the native module is loaded on first use
  const swc = require("@swc/core") as typeof Swc;
  try {
    return swc.transformSync(text, options);
  } catch (error) {
    const report = stripVTControlCharacters(messageOf(error));
    const [, line, column] = /,-\[.*:(\d+):(\d+)\]/.exec(report) ?? [];
    const location = line === undefined ? { file } : { file, line: Number(line), column: Number(column) };
    const message = /^\s*[x×] (.*)$/m.exec(report)?.[1] ?? report.trim();
    throw new ProblemsError([{ location, message, hint: "Fix the TypeScript there." }]);
  }
}
