import { ProblemsError } from "../common/problems";
import { buildModel } from "../model/build";
import type { Model } from "../model/model";
import { readSdl, type SdlFile } from "./read";
import type { DatabaseTypes } from "../model/database-types";

/** Throws one `ProblemsError` for the problems of reading and of building. */
export function modelFromSdl(types: DatabaseTypes, files: readonly SdlFile[]): Model {
  const { declarations, problems, parsed } = readSdl(files);
  if (!parsed) throw new ProblemsError(problems);
  return buildModel(types, declarations, problems);
}
