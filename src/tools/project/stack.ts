import { SourceMap, type SourceMapPayload } from "node:module";
import { pathToFileURL } from "node:url";
import { transpile, type SourceFile } from "./transpile";

const FRAME = /(espalier:[^\s)]+):(\d+):(\d+)/g;

const scripts = new Map<string, { readonly path: string; readonly source: SourceFile; map?: SourceMap }>();

/** The name under which to run a transpiled file, so that stack traces show its own path, line and column. */
export function traceableName(path: string, source: SourceFile): string {
  if (scripts.size === 0) translateStacks();
  const name = `espalier:${pathToFileURL(path).pathname.replaceAll(")", "%29").replaceAll("'", "%27")}`;
  scripts.set(name, { path, source });
  return name;
}

// Node's own support for source maps would read the map of every dependency at start-up.
function translateStacks(): void {
  const format =
    (Reflect.get(Error, "prepareStackTrace") as typeof Error.prepareStackTrace | undefined) ??
    ((error, frames) => [String(error), ...frames.map(String)].join("\n    at "));
  Error.prepareStackTrace = (error, frames) => {
    const stack: unknown = format(error, frames);
    return typeof stack === "string" ? stack.replace(FRAME, translateFrame) : stack;
  };
}

function translateFrame(frame: string, name: string, line: string, column: string): string {
  const script = scripts.get(name);
  if (!script) return frame;
  // Most files never throw, so a map is made only when it is needed.
  script.map ??= new SourceMap(
    JSON.parse(transpile(script.source, { sourceMaps: true }).map ?? "") as SourceMapPayload,
  );
  // The first line that runs is the wrapper's.
  const entry = script.map.findEntry(Number(line) - 2, Number(column) - 1);
  return "originalLine" in entry ? `${script.path}:${entry.originalLine + 1}:${entry.originalColumn + 1}` : script.path;
}
