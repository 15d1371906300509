import path from "node:path";
import { filesIn, ROOT } from "../support/folders";
import { readProjectFile } from "../support/manual";

/** Reads these folders of an example, so that a test can serve a copy of them. */
export function filesOf(example: string, ...folders: string[]) {
  return Object.fromEntries(folders.flatMap((folder) => Object.entries(filesIn(path.join(ROOT, example), folder))));
}

export const SEED = readProjectFile("seed.graphql");
