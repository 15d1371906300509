import { Kind, type DocumentNode, type GraphQLError } from "graphql";
import { printForError } from "graphql/language/printer";
import { validationAbortedError } from "graphql/validation/validationAbortedError";
import { inputPathOf } from "../../engine/request/input-paths";
import { withoutValue } from "../../core/scalars/operations";

const LITERALS: Partial<Record<Kind, string>> = {
  [Kind.OBJECT]: "an object",
  [Kind.LIST]: "a list",
  [Kind.STRING]: "a string",
  [Kind.INT]: "a number",
  [Kind.FLOAT]: "a number",
};

/**
 * Makes an error about a literal read like one about a variable: it says where the value is, keeps the code that its
 * scalar gave, and quotes no value, which may be secret.
 */
export function explainInvalid(document: DocumentNode, error: GraphQLError): void {
  if (error.originalError === validationAbortedError) {
    // graphql-js gave up on comparing them.
    error.message = "The document repeats the same fields too often to be validated. Select each field once.";
    error.extensions.code = "LIMIT_EXCEEDED";
  }
  const [node, ...others] = error.nodes ?? [];
  if (!node || others.length > 0) return;
  const inputPath = inputPathOf(document, (candidate) => candidate === node);
  if (inputPath) error.extensions.inputPath = inputPath;

  const { extensions } = (error.originalError ?? {}) as Partial<GraphQLError>;
  if (extensions?.code === "BAD_USER_INPUT") error.extensions.code = "BAD_USER_INPUT";
  const kind = LITERALS[node.kind];
  if (kind) error.message = withoutValue(error.message).replace(`found ${printForError(node)}`, `found ${kind}`);
}
