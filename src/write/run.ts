import type { MutationRole } from "../api/write/role";
import { attemptWrite } from "./attempts";
import type { InputObject } from "./input/object";
import { readRoots } from "./roots";
import type { RowKey, WriteScope } from "./scope";
import { keyOf } from "./texts";
import { Write } from "./write";

/**
 * Runs a generated mutation, from its arguments. `readRows` gets a key for each input or matching row, in order:
 * after writing, or before deleting.
 */
export function runMutation<T>(
  scope: WriteScope,
  role: MutationRole,
  args: InputObject,
  readRows: (keys: RowKey[]) => Promise<T>,
): Promise<T> {
  return attemptWrite(scope, async (attemptScope) => {
    const write = new Write(attemptScope);
    const roots = await readRoots(write, role, args);
    const prepared = await write.prepare();
    const read = (): Promise<T> => readRows(roots.map(keyOf));
    if (role.action !== "delete") return { prepared, result: read };
    const asTheyWere = await read();
    return { prepared, result: () => Promise.resolve(asTheyWere) };
  });
}
