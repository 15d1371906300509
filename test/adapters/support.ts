import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { promisify } from "node:util";
import path from "node:path";
import { postgres } from "../../src/databases/postgres";
import { loadProject } from "../../src/tools/project/load";
import { makeFolder, removeFolder, ROOT, writeFiles } from "../support/folders";

/** Makes folders for the tests of a file, and removes them afterwards. */
export function useFolders() {
  const dirs: string[] = [];
  afterAll(() => dirs.forEach(removeFolder));
  const folder = (files: Record<string, string>) => dirs[dirs.push(makeFolder(files)) - 1];
  const load = (files: Record<string, string>) => loadProject(folder(files), { dialect: postgres, generated: "write" });
  /** Loads the files, and returns each problem as "file:line: message hint". */
  const problemsOf = (files: Record<string, string>) => {
    try {
      load(files);
    } catch (error) {
      if (!error.problems) throw error;
      return error.problems.map(
        ({ location, message, hint }) => `${location?.file}:${location?.line}: ${message} ${hint}`,
      );
    }
    return [];
  };
  return { folder, load, problemsOf };
}

/** Returns the errors of tsc for these folders under strict settings, with `espalier` as the built package. */
export async function typeErrors(dirs: string[], compilerOptions = {}) {
  const config = makeFolder();
  const files = dirs.flatMap((dir) =>
    readdirSync(dir, { recursive: true }).flatMap((file) => (file.endsWith(".ts") ? path.join(dir, file) : [])),
  );
  const modules = path.join(ROOT, "node_modules");
  const paths = {
    espalier: [path.join(ROOT, "dist/index.d.ts")],
    "espalier/runtime": [path.join(ROOT, "dist/runtime.d.ts")],
    "type-graphql": [path.join(modules, "type-graphql/build/typings/index.d.ts")],
    "*": [path.join(modules, "*")],
  };
  const options = {
    ...{ strict: true, noUnusedLocals: true, noImplicitOverride: true, isolatedModules: true, skipLibCheck: true },
    ...{ target: "es2022", module: "node20", experimentalDecorators: true, emitDecoratorMetadata: true, noEmit: true },
    ...{ types: ["node"], typeRoots: [path.join(modules, "@types")], paths, ...compilerOptions },
  };
  writeFiles(config, { "tsconfig.json": JSON.stringify({ compilerOptions: options, files }) });
  try {
    await promisify(execFile)(process.execPath, [path.join(modules, "typescript/bin/tsc"), "-p", config]);
    return "";
  } catch (error) {
    return error.stdout || error.message;
  } finally {
    removeFolder(config);
  }
}

/** Returns the statements that TypeORM sends while `work` runs. */
export async function statementsOf(dataSource, work: () => Promise<unknown>) {
  const log = jest.spyOn(dataSource.logger, "logQuery");
  try {
    await work();
    return log.mock.calls.map(([text]) => text);
  } finally {
    log.mockRestore();
  }
}
