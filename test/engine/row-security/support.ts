import { randomBytes } from "node:crypto";
import { TEST_SECRET } from "../../support/client";
import { serverUrl, sqlAt } from "../../support/database";

export const auth = { secret: TEST_SECRET };

export const quoted = (name: string) => `"${name.replaceAll('"', '""')}"`;

/** Roles belong to the whole server, so each run has its own. Call `drop` once their databases are gone. */
export function testRoles<Key extends string>(names: Record<Key, string>) {
  const suffix = randomBytes(4).toString("hex");
  const entries = Object.entries<string>(names).map(([key, name]) => [key, `${name}_${suffix}`]);
  const all = entries.map(([, name]) => quoted(name));
  return {
    ...(Object.fromEntries(entries) as Record<Key, string>),
    create: () => sqlAt(serverUrl!, all.map((name) => `CREATE ROLE ${name};`).join("")),
    drop: () => sqlAt(serverUrl!, `DROP ROLE IF EXISTS ${all.join()}`),
  };
}

export const as = (id: string, claims: Record<string, unknown> = {}) => ({ viewer: { id, claims } });
