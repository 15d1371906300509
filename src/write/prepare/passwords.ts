import { defined } from "../../common/errors";
import { hashPassword } from "../../values/password";
import type { Graph, Row } from "../graph";
import { fieldOf } from "../shape";

/** Few at once, so that one request leaves threads of Node's pool for the others. */
const AT_ONCE = 2;

export async function hashPasswords({ scope, rows }: Graph): Promise<void> {
  if (scope.origin === "code") rows.forEach(keepStoredHashes);
  const waiting = rows
    .filter(({ more }) => more?.passwords)
    .flatMap((row) => [...(row.more?.passwords ?? [])].map(([name, password]) => ({ row, name, password })));
  if (waiting.length === 0) return;
  scope.spend("passwords", waiting.length);
  const work = async (): Promise<void> => {
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const { row, name, password } = next;
      const { cost } = defined(fieldOf(row.entity, name)?.password, "a password field");
      row.values.set(name, await hashPassword(password, cost));
      row.more?.passwords?.delete(name);
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}

/** A row that the user's code loads and writes back whole keeps its password. */
function keepStoredHashes({ more, stored }: Row): void {
  for (const [name, given] of more?.passwords ?? []) if (given === stored?.get(name)) more?.passwords?.delete(name);
}
