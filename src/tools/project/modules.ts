import { createRequire } from "node:module";
import path from "node:path";
import { messageOf, SetupError } from "../../core/common/errors";
import { ProblemsError, type Location } from "../../core/common/problems";
import { isFile, readSource } from "./files";
import { traceableName } from "./stack";
import { transpile, type SourceFile } from "./transpile";

export type Exports = Record<string, unknown>;

type Wrapper = (exports: Exports, require: unknown, module: object, filename: string, dirname: string) => void;

const OWN_ENTRIES = new Map([
  ["espalier", "../../index"],
  ["espalier/runtime", "../../runtime"],
]);

/** These must be the copies that Espalier uses, whether or not the project has its own. */
const SHARED_PACKAGE = /^(graphql|typeorm|type-graphql|reflect-metadata)(\/|$)/;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/^Cannot find module/, "Correct the path, or install the package in the project's folder."],
  [/^await is only valid/, "These files run as CommonJS: move the await into a function."],
  [/^No "exports" main/, "These files run as CommonJS: use a version of the package that require() can load."],
];

/** Runs a project's TypeScript. Each loader has modules of its own, so a new one sees the files as they are now. */
export class ModuleLoader {
  readonly #modules = new Map<string, { exports: Exports }>();
  readonly #sources = new Map<string, SourceFile>();

  constructor(private readonly dir: string) {}

  /** The files that have run. */
  get sources(): SourceFile[] {
    return [...this.#sources.values()];
  }

  /** Imports of the file get these exports, whatever the disk holds. */
  provide(file: string, exports: Exports): void {
    this.#modules.set(path.join(this.dir, file), { exports });
  }

  /** Runs a file, or this text in its place. What it throws becomes a problem at its line. */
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
    const { code } = transpile(source);
    this.#modules.set(filename, module);
    this.#sources.set(filename, source);
    const script = `(function (exports, require, module, __filename, __dirname) {\n${code}\n})`;
    // Unlike node:vm, this stays in our realm under a test runner's sandbox, where Date and Reflect are not Node's.
    const wrapper = (0, eval)(`${script}\n//# sourceURL=${traceableName(filename, source)}`) as Wrapper;
    wrapper.call(module.exports, module.exports, this.#requireFrom(filename), module, filename, path.dirname(filename));
    return module.exports;
  }

  #requireFrom(filename: string): (specifier: string) => unknown {
    const fromProject = createRequire(filename);
    const load = (specifier: string): unknown => {
      const own = OWN_ENTRIES.get(specifier) ?? (SHARED_PACKAGE.test(specifier) ? specifier : undefined);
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

  /** The innermost frame in a file of the project. */
  #origin(error: unknown): Location | undefined {
    const stack = typeof error === "object" && error !== null && "stack" in error ? String(error.stack) : "";
    for (const [, filename = "", line, column] of stack.matchAll(/^ +at (?:.*? \()?(.+):(\d+):(\d+)\)?$/gm)) {
      const source = this.#sources.get(filename);
      if (source) return { file: source.file, line: Number(line), column: Number(column) };
    }
    return undefined;
  }
}
