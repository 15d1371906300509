import path from "node:path";
import { ProblemsError } from "../../core/common/problems";
import { CONFIG_FILE, isFile } from "./files";
import type { ModuleLoader } from "./modules";

/** Returns the default export of espalier.config.ts without validating it, or undefined if there is no such file. */
export function loadConfigFile(loader: ModuleLoader): unknown {
  if (!isFile(path.join(loader.dir, CONFIG_FILE))) return undefined;
  const config = loader.load(CONFIG_FILE).default;
  if (config !== undefined) return config;
  const hint = "End it with: export default defineConfig({ ... });";
  throw new ProblemsError([{ location: { file: CONFIG_FILE }, message: "It has no default export.", hint }]);
}
