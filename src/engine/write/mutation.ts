// The entry points of the write path for inputs in the API's shape.

import type { MutationRole } from "../../core/api/write/role";
import type { Entity, Key } from "../../core/model/model";
import { parseList, parseMutation } from "./parse/mutation";
import type { InputObject } from "./parse/object";
import type { WriteScope } from "./scope";
import { write, type WriteRequest } from "./write";

/** Runs a generated mutation. `result` gets a row for each input or match, and reads them after writing or before deleting. */
export function runMutation<T>(
  scope: WriteScope,
  role: MutationRole,
  args: InputObject,
  result: WriteRequest<T>["result"],
): Promise<T> {
  return write(scope, {
    parse: (attempt, trees) => parseMutation(attempt, trees, role, args),
    result,
    readsFirst: role.action === "delete",
    leavesSavepoint: scope.origin === "client",
  });
}

/** Creates one batch of a file's rows, or upserts them by `match`. Errors point at `["inputs", index, ...]`. */
export function importRows(scope: WriteScope, entity: Entity, inputs: readonly unknown[], match?: Key): Promise<void> {
  return write(scope, {
    parse: (attempt) => parseList(attempt, entity, { inputs }, match, "create"),
    result: () => ({ needsKeys: false, finish: () => undefined }),
  });
}
