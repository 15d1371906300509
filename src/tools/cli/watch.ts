import { existsSync, realpathSync } from "node:fs";
import path from "node:path";
import { watch } from "chokidar";
import { messageOf } from "../../core/common/errors";
import { note } from "./command";

interface ProjectWatcher {
  /** Calls `reload` after each change, including earlier ones, and never concurrently. `reload` must not reject. */
  onChange(reload: () => Promise<void>): void;
  /** Waits for a running reload. */
  close(): Promise<void>;
}

/** Saving a file or switching branches causes several events in quick succession. */
const DEBOUNCE_MS = 60;

const IGNORED_FOLDERS = new Set(["generated", "operations", "dist", "build", "coverage"]);
const SOURCE_FILE = /\.(graphql|gql|[cm]?[jt]s|tsx|json)$|^migrations\/[^/]+\.sql$/i;

export async function watchProject(dir: string): Promise<ProjectWatcher> {
  // Node's module cache is keyed by real paths.
  const realDir = existsSync(dir) ? realpathSync(dir) : dir;
  let reload: (() => Promise<void>) | undefined;
  let running = Promise.resolve();
  let timer: NodeJS.Timeout | undefined;
  let changed = false;

  function schedule(): void {
    changed = true;
    clearTimeout(timer);
    timer = setTimeout(() => {
      running = running.then(async () => {
        if (!reload || !changed) return;
        changed = false;
        clearRequireCache(realDir);
        await reload();
      });
    }, DEBOUNCE_MS);
  }

  const watcher = watch(dir, {
    ignoreInitial: true,
    ignored: (file, stats) => !isWatched(dir, file, stats?.isFile()),
  });
  watcher.on("all", (event) => {
    if (event !== "addDir") schedule();
  });
  watcher.on("error", (error) => note(`Some changes may go unnoticed: ${messageOf(error)}`));
  await new Promise<void>((resolve) => watcher.once("ready", resolve));

  return {
    onChange(callback) {
      reload = callback;
      if (changed) schedule();
    },
    async close() {
      reload = undefined;
      await watcher.close();
      await running;
    },
  };
}

/** TypeScript files are read again on each load, but Node caches the JavaScript and JSON files that they import. */
function clearRequireCache(dir: string): void {
  for (const file of Object.keys(require.cache)) {
    if (isWatched(dir, file, true)) Reflect.deleteProperty(require.cache, file);
  }
}

function isWatched(dir: string, file: string, isFile?: boolean): boolean {
  const parts = path.relative(dir, file).split(path.sep);
  const name = parts.join("/");
  if (name === ".env") return true;
  if (name === "seed.graphql" || IGNORED_FOLDERS.has(parts[0] ?? "")) return false;
  if (parts.some((part) => part.startsWith(".") || part === "node_modules")) return false;
  return !isFile || SOURCE_FILE.test(name);
}
