/**
 * graphql-js gives validation errors no code, so this file recognises two of them by their messages. package.json pins
 * its version, and test/adapters/apollo/internals.once.test.ts fails if an upgrade rewords them.
 */

import { Kind, type DocumentNode, type GraphQLError } from "graphql";
import { withoutValue } from "../../core/scalars/graphql-messages";
import { inputPathOf } from "../../engine/request/input-paths";

/** graphql-js reports this when comparing overlapping fields exceeds its budget. */
const VALIDATION_ABORTED = "Validation aborted.";

/** The literal follows this prefix, and then either a full stop or the scalar's error message. */
const BEFORE_LITERAL = /^Expected value of type "[^"]*", found /;

const LITERAL_KINDS: Partial<Record<Kind, string>> = {
  [Kind.OBJECT]: "an object",
  [Kind.LIST]: "a list",
  [Kind.STRING]: "a string",
  [Kind.INT]: "a number",
  [Kind.FLOAT]: "a number",
};

/**
 * Rewrites an error about a literal, in place, to match the errors about variables: it gets an `inputPath`, keeps the
 * code that the scalar gave it, and does not quote the value, which may be secret.
 */
export function rewriteValidationError(document: DocumentNode, error: GraphQLError): void {
  const cause: Partial<GraphQLError> = error.originalError ?? {};
  if (cause.message === VALIDATION_ABORTED) {
    error.message = "The document repeats the same fields too often to be validated. Select each field once.";
    error.extensions.code = "LIMIT_EXCEEDED";
  }
  const [node, ...others] = error.nodes ?? [];
  if (!node || others.length > 0) return;
  const inputPath = inputPathOf(document, (candidate) => candidate === node);
  if (inputPath) error.extensions.inputPath = inputPath;
  if (cause.extensions?.code === "BAD_USER_INPUT") error.extensions.code = "BAD_USER_INPUT";

  const kind = LITERAL_KINDS[node.kind];
  if (!kind) return;
  const prefix = BEFORE_LITERAL.exec(error.message)?.[0];
  const reason = `; ${cause.message ?? ""}`;
  const suffix = error.message.endsWith(reason) ? reason : ".";
  error.message = withoutValue(prefix ? prefix + kind + suffix : error.message);
}
