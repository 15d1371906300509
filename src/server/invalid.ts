import { Kind, type DocumentNode, type GraphQLError } from "graphql";
import { printForError } from "graphql/language/printer";
import { validationAbortedError } from "graphql/validation/validationAbortedError";
import { inputPathOf } from "../execute/input-paths";

/**
 * Makes an error about a literal read like one about a variable: it says where the value is, keeps the code that its
 * scalar gave, and quotes no object, which may hold a password.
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
  if (node.kind === Kind.OBJECT || node.kind === Kind.LIST) {
    error.message = error.message.replace(printForError(node), node.kind === Kind.LIST ? "a list" : "an object");
  }
}
