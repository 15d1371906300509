import { compare, hash } from "bcrypt";
import { badInput } from "../common/errors";
import { parseString } from "../scalars/string";

/** bcrypt ignores the bytes after these. */
const MAX_BYTES = 72;

/** Refuses a password that bcrypt would truncate or change. */
export function checkPassword(password: unknown): string {
  const text = parseString(password);
  if (Buffer.byteLength(text) > MAX_BYTES) throw badInput(`A password can be at most ${MAX_BYTES} bytes long.`);
  return text;
}

/** Whether a text could be a hash that was read from the database. It could also be somebody's password. */
export function looksLikeHash(text: unknown): text is string {
  return typeof text === "string" && /^\$2[aby]\$\d\d\$[./A-Za-z0-9]{53}$/.test(text);
}

/** The hashing runs on Node's thread pool. */
export async function hashPassword(password: string, cost: number): Promise<string> {
  return hash(checkPassword(password), cost);
}

/** Whether `password` is the one that `hashed` was made from. It is false when there is no hash. */
export async function verifyPassword(hashed: string | null | undefined, password: string): Promise<boolean> {
  try {
    checkPassword(password);
  } catch {
    return false;
  }
  // $2y$ is PHP's name for the same algorithm.
  return hashed ? compare(password, hashed.replace(/^\$2y\$/, "$2b$")) : false;
}
