// Finds `extensions.inputPath`: where in a field's arguments the cause of an error is.

import { type ASTNode, BREAK, type DocumentNode, GraphQLError, Kind, visit } from "graphql";
import type { InputPath } from "../../core/common/errors";

/** The path, within a field's arguments, of the first node that `matches`. */
export function inputPathOf(document: DocumentNode, matches: (node: ASTNode) => boolean): InputPath | undefined {
  let found: InputPath | undefined;
  const path: (string | number)[] = [];
  const stepOf = (node: ASTNode, key: string | number | undefined, within: unknown): string | number | undefined => {
    if (node.kind === Kind.ARGUMENT || node.kind === Kind.OBJECT_FIELD) return node.name.value;
    return within === "values" ? key : undefined;
  };
  visit(document, {
    enter(node, key, _parent, route) {
      if (node.kind === Kind.VARIABLE_DEFINITION) return false;
      const step = stepOf(node, key, route.at(-2));
      if (step !== undefined) path.push(step);
      if (path.length === 0 || !matches(node)) return undefined;
      found = [...path];
      return BREAK;
    },
    leave(node, key, _parent, route) {
      if (stepOf(node, key, route.at(-2)) !== undefined) path.pop();
    },
  });
  return found;
}

/** Adds `inputPath` to an error about a variable: the path to its first use, then the path inside its value. */
export function withInputPath(document: DocumentNode, error: GraphQLError): GraphQLError {
  const [definition] = error.nodes ?? [];
  if (definition?.kind !== Kind.VARIABLE_DEFINITION) return error;
  const name = definition.variable.name.value;
  const use = inputPathOf(document, (node) => node.kind === Kind.VARIABLE && node.name.value === name);
  if (!use) return error;
  // `coerceVariables` of core/scalars puts the path inside the value in its message: at "input.lines[1].quantity".
  const inside = new RegExp(` at "${name}((?:\\.\\w+|\\[\\d+\\])+)"; `).exec(error.message)?.[1]?.match(/\w+/g) ?? [];
  const inputPath = [...use, ...inside.map((step) => (/^\d/.test(step) ? Number(step) : step))];
  return new GraphQLError(error.message, { nodes: error.nodes, extensions: { ...error.extensions, inputPath } });
}
