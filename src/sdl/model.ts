import { ProblemsError } from "../common/problems";
import { buildModel } from "../model/build";
import type { Model } from "../model/model";
import { readSdl, type SdlFile, type SdlReading } from "./read";

/** Throws one `ProblemsError` for the problems of reading and of building. */
function modelOf({ declarations, problems, parsed }: Omit<SdlReading, "extension">): Model {
  if (!parsed) throw new ProblemsError(problems);
  return buildModel(declarations, problems);
}

export function modelFromSdl(files: readonly SdlFile[]): Model {
  return modelOf(readSdl(files));
}
