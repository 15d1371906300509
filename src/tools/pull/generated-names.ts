import { buildApiSchema } from "../../core/api/schema";
import { SCALAR_NAMES } from "../../core/scalars/names";
import { modelFromSdl } from "../../core/sdl/model";
import { createValueForms } from "../../core/values/forms";
import { postgres } from "../../databases/postgres";

/** The names that the API generates, and that a pulled type must therefore keep clear of. */
interface GeneratedNames {
  readonly shared: readonly string[];
  readonly entitySuffixes: readonly string[];
  readonly enumSuffixes: readonly string[];
}

const SAMPLE = `
  enum SampleEnum { ONE }
  type SampleEntity @entity @audited @tree(position: "position") {
    id: Int!
    position: Int
    choice: SampleEnum
    choices: [SampleEnum!]
    ${SCALAR_NAMES.map((name) => `a${name}: ${name} many${name}: [${name}!]`).join("\n")}
  }`;

/** Asks the API itself, with a model that uses everything, so that no list here can fall behind it. */
export function generatedNames(): GeneratedNames {
  const model = modelFromSdl(postgres.types, [{ file: "sample", text: SAMPLE }]);
  const forms = createValueForms({ types: postgres.types, codecs: new Map(), encryptionKeys: [] });
  const names = Object.keys(buildApiSchema({ model, forms, extensions: [] }).getTypeMap());
  const suffixes = (prefix: string) =>
    names.filter((name) => name.startsWith(prefix) && name !== prefix).map((name) => name.slice(prefix.length));
  return {
    shared: [...names.filter((name) => !name.startsWith("Sample")), "Subscription"],
    entitySuffixes: suffixes("SampleEntity"),
    enumSuffixes: suffixes("SampleEnum"),
  };
}
