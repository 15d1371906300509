// Decides what counts as the same request.

import { createHash, type Hash } from "node:crypto";
import { type DocumentNode, type OperationDefinitionNode, print, separateOperations } from "graphql";
import { defined } from "../../core/common/errors";
import { isJsonObject, stringifyJson } from "../../core/common/json";

const operationHashes = new WeakMap<OperationDefinitionNode, Buffer>();

/**
 * A hash of the operation, its fragments and its variables as they were sent. White space, comments, the document's
 * other operations, undeclared variables and the order of the keys in the variables do not count.
 */
export function requestFingerprint(
  document: DocumentNode,
  operation: OperationDefinitionNode,
  variables: Readonly<Record<string, unknown>> = {},
): Buffer {
  const hash = createHash("sha256").update(operationHash(document, operation));
  const declared = new Set(operation.variableDefinitions?.map(({ variable }) => variable.name.value));
  addJson(hash, Object.fromEntries(Object.entries(variables).filter(([name]) => declared.has(name))));
  return hash.digest();
}

function operationHash(document: DocumentNode, operation: OperationDefinitionNode): Buffer {
  let hash = operationHashes.get(operation);
  if (!hash) {
    const alone = defined(separateOperations(document)[operation.name?.value ?? ""], "the operation in its document");
    hash = createHash("sha256").update(print(alone)).digest();
    operationHashes.set(operation, hash);
  }
  return hash;
}

const CHUNK_LENGTH = 64 * 1024;

/** Each list's length and each object's keys come before its values, so no two values give the same text. */
export function addJson(hash: Hash, json: unknown): void {
  let text = "";
  for (const pending = [json]; pending.length > 0;) {
    const value = pending.pop();
    if (Array.isArray(value)) {
      text += `[${value.length},`;
      for (const item of value) pending.push(item);
    } else if (isJsonObject(value) && typeof value.toJSON !== "function") {
      const keys = Object.keys(value).sort();
      text += `{${JSON.stringify(keys)},`;
      for (const key of keys) pending.push(value[key]);
    } else {
      text += `${stringifyJson(value)},`;
    }
    if (text.length < CHUNK_LENGTH) continue;
    hash.update(text);
    text = "";
  }
  hash.update(text);
}
