import path from "node:path";
import { filesIn, ROOT } from "../support/folders";
import { readProjectFile } from "../support/manual";

/** The files in these folders of an example, to serve from a folder of the test's own. */
export function filesOf(example: string, ...folders: string[]) {
  return Object.fromEntries(folders.flatMap((folder) => Object.entries(filesIn(path.join(ROOT, example), folder))));
}

export const SEED = readProjectFile("seed.graphql");
