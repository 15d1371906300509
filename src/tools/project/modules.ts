// Runs a project's TypeScript with swc, as CommonJS modules that belong to one load. A loader library does not fit,
// because the generated classes must be importable from memory, while the file is stale or missing. jiti resolves
// relative imports only on disk, and its Babel takes twenty times as long as swc. @swc-node/register hooks `require`
// for the whole process, so all loads and the host would share modules.

import type * as Swc from "@swc/core";
import { createRequire, findSourceMap, type SourceMapPayload } from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { stripVTControlCharacters } from "node:util";
import { messageOf, SetupError } from "../../core/common/errors";
import { type Location, ProblemsError } from "../../core/common/problems";
import { isFile, readSource, type SourceFile } from "./files";

export type Exports = Record<string, unknown>;

type Wrapper = (exports: Exports, require: unknown, module: object, filename: string, dirname: string) => void;

const ESPALIER_ENTRIES = new Map([
  ["espalier", "../../index"],
  ["espalier/runtime", "../../runtime"],
]);

/** Imports of these get Espalier's copies, even if the project has its own: types and metadata must be shared. */
const SHARED_PACKAGE = /^(graphql|typeorm|type-graphql|reflect-metadata)(\/|$)/;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^Cannot find module/, "Correct the path, or install the package in the project's folder."],
  [/^await is only valid/, "These files run as CommonJS: move the await into a function."],
  [/^No "exports" main/, "These files run as CommonJS: use a version of the package that require() can load."],
];

/** Each loader has its own module cache, so a new loader sees the files as they are now. */
export class ModuleLoader {
  readonly #modules = new Map<string, { exports: Exports }>();
  readonly #sources = new Map<string, SourceFile>();

  constructor(readonly dir: string) {}

  /** The files that have been loaded. */
  get sources(): SourceFile[] {
    return [...this.#sources.values()];
  }

  /** Makes imports of the file return these exports, whatever is on disk. */
  provide(file: string, exports: Exports): void {
    this.#modules.set(path.join(this.dir, file), { exports });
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

  #run(filename: string, given?: SourceFile): Exports {
    const known = this.#modules.get(filename);
    if (known) return known.exports;
    const source = given ?? readSource(this.dir, path.relative(this.dir, filename).replaceAll(path.sep, "/"));
    const module = { exports: {} };
    const script = toScript(filename, source);
    this.#modules.set(filename, module);
    this.#sources.set(filename, source);
    // node:vm would compile in Node's main context. Under a test runner's sandbox, Date and Reflect are other objects
    // there than here, and decorator metadata would not match them.
    const wrapper = (0, eval)(script) as Wrapper;
    wrapper.call(module.exports, module.exports, this.#requireFrom(filename), module, filename, path.dirname(filename));
    return module.exports;
  }

  #requireFrom(filename: string): (specifier: string) => unknown {
    const fromProject = createRequire(filename);
    const load = (specifier: string): unknown => {
      const own = ESPALIER_ENTRIES.get(specifier) ?? (SHARED_PACKAGE.test(specifier) ? specifier : undefined);
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- the package's entry imports this file
      if (own !== undefined) return require(own);
      const typescript = specifier.startsWith(".") && this.#resolve(path.resolve(path.dirname(filename), specifier));
      return typescript ? this.#run(typescript) : fromProject(specifier);
    };
    return Object.assign(load, { resolve: fromProject.resolve });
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
      const source = this.#sources.get(isMapped ? name : fileURLToPath(name));
      if (!source) continue;
      if (isMapped) return { file: source.file, line: Number(line), column: Number(column) };
      // A host that formats stack traces itself, as Jest does, leaves the positions of the transpiled code.
      const entry = findSourceMap(name)?.findEntry(Number(line) - 1, Number(column) - 1);
      if (entry && "originalLine" in entry)
        return { file: source.file, line: entry.originalLine + 1, column: entry.originalColumn + 1 };
    }
    return undefined;
  }
}

/** Returns the text of a function that runs the file as a CommonJS module, with a source map for Node. */
function toScript(filename: string, source: SourceFile): string {
  const { code, map } = transpile(source);
  // V8 ignores a sourceURL that holds a quote, and a parenthesis would end the location in a stack frame.
  const url = pathToFileURL(filename).href.replaceAll(")", "%29").replaceAll("'", "%27");
  const script = `(function (exports, require, module, __filename, __dirname) {\n${code}\n})\n//# sourceURL=${url}`;
  if (map === undefined) return script;
  // Node records a source map only if support is on when the script is compiled, and uses it only while it stays on.
  process.setSourceMapsEnabled(true);
  const payload = JSON.parse(map) as SourceMapPayload;
  // The semicolon skips the wrapper's line.
  const json = JSON.stringify({ ...payload, sources: [url], mappings: `;${payload.mappings}` });
  return `${script}\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(json).toString("base64")}`;
}

/** Compiles TypeScript to CommonJS, with the legacy decorators and metadata that TypeGraphQL and TypeORM need. */
function transpile({ file, text, generated = false }: SourceFile): Swc.Output {
  const options: Swc.Options = {
    filename: file,
    swcrc: false,
    sourceMaps: !generated,
    inlineSourcesContent: false,
    inputSourceMap: false,
    module: { type: "commonjs" },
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
