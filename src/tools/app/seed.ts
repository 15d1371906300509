import { randomUUID } from "node:crypto";
import path from "node:path";
import {
  type DocumentNode,
  GraphQLError,
  Kind,
  Lexer,
  LoneAnonymousOperationRule,
  parse,
  Source,
  specifiedRules,
  TokenKind,
  validate,
} from "graphql";
import { ProblemsError } from "../../core/common/problems";
import type { Engine } from "../../engine/request/engine";
import { isFile, readSource } from "../project/files";
import { exactFloatsRule } from "../../core/scalars/variables";
import { rewriteValidationError } from "../../adapters/apollo/validation-errors";

const FILE = "seed.graphql";

// All operations run, so none needs a name.
const RULES = [...specifiedRules.filter((rule) => rule !== LoneAnonymousOperationRule), exactFloatsRule];

/** Runs the operations of `seed.graphql` in order, bypassing the access rules. Returns false if there are none. */
export async function runSeed(dir: string, engine: Engine): Promise<boolean> {
  const document = readSeed(dir);
  if (!document) return false;
  const invalid = validate(engine.schema, document, RULES);
  for (const error of invalid) rewriteValidationError(document, error);
  throwIfAny(invalid);

  const fragments = document.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
  for (const operation of document.definitions) {
    if (operation.kind !== Kind.OPERATION_DEFINITION) continue;
    const outcome = await engine.run({
      document: { ...document, definitions: [operation, ...fragments] },
      operation,
      viewer: null,
      operator: true,
      requestId: randomUUID(),
      allowRaw: false,
    });
    if (outcome.kind === "executed") throwIfAny(outcome.result.errors ?? []);
  }
  return true;
}

function readSeed(dir: string): DocumentNode | undefined {
  const source = new Source(isFile(path.join(dir, FILE)) ? readSource(dir, FILE).text : "");
  try {
    return new Lexer(source).advance().kind === TokenKind.EOF ? undefined : parse(source);
  } catch (error) {
    if (error instanceof GraphQLError) throwIfAny([error]);
    throw error;
  }
}

function throwIfAny(errors: readonly GraphQLError[]): void {
  if (errors.length === 0) return;
  throw new ProblemsError(
    errors.map(({ message, locations, extensions: { inputPath } }) => ({
      location: { file: FILE, ...locations?.[0] },
      message: Array.isArray(inputPath) ? `At ${inputPath.join(".")}: ${message}` : message,
      hint: "Fix the seed or remove it. The database will be created anew.",
    })),
  );
}
