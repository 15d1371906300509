import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { ROOT } from "../entities/support";

/** The files in these folders of an example, to serve from a folder of the test's own. */
export function filesOf(example: string, ...folders: string[]) {
  const read = (file) => [file, readFileSync(path.join(ROOT, example, file), "utf8")];
  return Object.fromEntries(
    folders.flatMap((folder) => readdirSync(path.join(ROOT, example, folder)).map((name) => read(`${folder}/${name}`))),
  );
}

export const SEED = readFileSync(path.join(ROOT, "seed.graphql"), "utf8");
