import { createHash } from "node:crypto";
import { badInput } from "../../core/common/errors";
import { once } from "../../core/common/once";
import type { Entity } from "../../core/model/model";
import { type CursorCipher, ENCRYPTED_PREFIX } from "./cursor-cipher";
import { type Bindings, filled } from "./inputs";
import type { Keyset } from "./outputs";
import type { Planner } from "./planner";
import type { OrderTerm } from "./rows";

/**
 * A plain cursor is base64url of a checksum (the first bytes of a SHA-256) and the JSON that it covers: the order's
 * signature, then the text of each of its terms. sql/connection.ts writes it. An encrypted one holds the same JSON.
 */
export const CHECKSUM_BYTES = 4;

export function orderSignature(entity: Entity, order: readonly OrderTerm[]): string {
  const terms = order.map(({ label, descending, nullsFirst, value }) => [
    label,
    descending,
    value.nullable && nullsFirst,
  ]);
  return sha256(JSON.stringify([entity.name, terms])).toString("base64url", 0, 6);
}

export function planKeyset(
  { inputs, cursorCipher }: Pick<Planner, "inputs" | "cursorCipher">,
  given: unknown,
  argument: string,
  order: readonly OrderTerm[],
  signature: string,
): Keyset | undefined {
  if (given === undefined || given === null) return undefined;
  // Each term asks several times, and a request's bindings hold one cursor for this argument.
  const decoded = new WeakMap<Bindings, Texts>();
  const texts = (bindings: Bindings) =>
    once(decoded, bindings, () => {
      const [signed, ...values] = decode(String(filled(given, bindings)), argument, cursorCipher);
      if (signed === signature && values.length === order.length) return values;
      const hint = "Repeat the orderBy that it came from, or start again without it.";
      throw badInput(`${argument} is a cursor of another order or another type. ${hint}`, [argument]);
    });
  return order.map((_, index) => {
    const text = (bindings: Bindings) => texts(bindings)[index] ?? null;
    return inputs.fact((bindings) => text(bindings) === null) ? null : inputs.late(text);
  });
}

type Texts = (string | null)[];

/** A plain cursor is good for any order, so that those issued before the server had a secret keep working. */
function decode(cursor: string, argument: string, cipher: CursorCipher | undefined): Texts {
  const isEncrypted = cursor.startsWith(ENCRYPTED_PREFIX);
  const texts = textsIn(isEncrypted ? cipher?.decrypt(cursor) : checkedJson(cursor));
  if (texts) return texts;
  const problem = isEncrypted
    ? "is damaged, or comes from a server with another secret. Pass it unchanged, or start again without it."
    : /^v\d+\./.test(cursor)
      ? "is a cursor in a format that this server does not know. Start again without it."
      : "is damaged, or is no cursor. Pass a cursor of this connection unchanged.";
  throw badInput(`${argument} ${problem}`, [argument]);
}

function checkedJson(cursor: string): string | undefined {
  const bytes = Buffer.from(cursor, "base64url");
  const json = bytes.subarray(CHECKSUM_BYTES);
  const intact = sha256(json).subarray(0, CHECKSUM_BYTES).equals(bytes.subarray(0, CHECKSUM_BYTES));
  return intact && bytes.toString("base64url") === cursor ? json.toString() : undefined;
}

function textsIn(json: string | undefined): Texts | undefined {
  if (json === undefined) return undefined;
  try {
    const payload: unknown = JSON.parse(json);
    const isText = (item: unknown) => item === null || typeof item === "string";
    return Array.isArray(payload) && payload.length > 0 && payload.every(isText) ? payload : undefined;
  } catch {
    return undefined;
  }
}

function sha256(data: string | Buffer): Buffer {
  return createHash("sha256").update(data).digest();
}
