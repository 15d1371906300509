import { defined } from "../../../core/common/errors";
import { hashPassword } from "../../../core/values/password";
import type { Change } from "../changes/change-set";
import { fieldOf } from "../entity-info";
import type { WriteScope } from "../scope";

/** Few passwords are hashed at once, so that one request leaves threads of Node's pool for the others. */
const CONCURRENT_HASHES = 2;

export async function hashPasswords(scope: WriteScope, changes: readonly Change[]): Promise<void> {
  const waiting: { row: Change; name: string; password: string }[] = [];
  for (const row of changes) {
    const passwords = row.details?.passwords;
    if (!passwords) continue;
    for (const [name, password] of passwords) {
      // A row that the user's code loads and writes back whole keeps its password.
      if (scope.origin === "client" || password !== row.stored?.[name]) waiting.push({ row, name, password });
    }
    passwords.clear();
  }
  if (waiting.length === 0) return;
  scope.spend("passwords", waiting.length);
  const work = async (): Promise<void> => {
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const { row, name, password } = next;
      const { cost } = defined(fieldOf(row.entity, name)?.password, "a password field");
      row.values[name] = await hashPassword(password, cost);
    }
  };
  await Promise.all(Array.from({ length: CONCURRENT_HASHES }, work));
}
