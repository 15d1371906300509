// The format of cursors, plain and encrypted.

import { createHash, createHmac, hkdfSync } from "node:crypto";
import { decryptBytes, encryptBytes, KEY_BYTES, NONCE_BYTES } from "../../core/common/aes-gcm";
import { badInput } from "../../core/common/errors";
import { getOrCreate } from "../../core/common/util";
import type { Entity } from "../../core/model/model";
import { type Bindings, resolveSlots } from "./inputs";
import type { Keyset } from "./outputs";
import type { Planner } from "./planner";
import type { OrderTerm } from "./rows";

/**
 * A cursor holds a JSON array: the order's signature, then the text of each order term. A plain cursor is base64url of
 * this many bytes of the JSON's SHA-256, followed by the JSON. The `Reader` writes plain cursors.
 */
export const CHECKSUM_BYTES = 4;

export function plainCursor(json: string): string {
  return Buffer.concat([sha256(json).subarray(0, CHECKSUM_BYTES), Buffer.from(json)]).toString("base64url");
}

/** A short hash of an order, by which a cursor of another order is rejected. */
export function orderSignature(entity: Entity, order: readonly OrderTerm[]): string {
  const terms = order.map(({ label, descending, nullsFirst, value }) => [
    label,
    descending,
    value.nullable && nullsFirst,
  ]);
  return sha256(JSON.stringify([entity.name, terms])).toString("base64url", 0, 6);
}

/** Turns the `after` or `before` argument into one operand for each order term. */
export function planKeyset(
  { inputs, cursorCipher }: Pick<Planner, "inputs" | "cursorCipher">,
  given: unknown,
  argument: string,
  order: readonly OrderTerm[],
  signature: string,
): Keyset | undefined {
  if (given === undefined || given === null) return undefined;
  // Every term reads the cursor several times, so it is decoded once for each request.
  const decoded = new WeakMap<Bindings, CursorValues>();
  const texts = (bindings: Bindings) =>
    getOrCreate(decoded, bindings, () => {
      const [givenSignature, ...values] = decode(String(resolveSlots(given, bindings)), argument, cursorCipher);
      if (givenSignature === signature && values.length === order.length) return values;
      const hint = "Repeat the orderBy that it came from, or start again without it.";
      throw badInput(`${argument} is a cursor of another order or another type. ${hint}`, [argument]);
    });
  return order.map((_, index) => {
    const text = (bindings: Bindings) => texts(bindings)[index] ?? null;
    return inputs.assume((bindings) => text(bindings) === null) ? null : inputs.lateOperand(text);
  });
}

type CursorValues = (string | null)[];

/** Plain cursors are accepted for every order, so that those issued before the server had a secret keep working. */
function decode(cursor: string, argument: string, cipher: CursorCipher | undefined): CursorValues {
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

function textsIn(json: string | undefined): CursorValues | undefined {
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

/** Encrypts the cursors that contain a hidden value. */
export interface CursorCipher {
  encrypt(json: string): string;
  /** Gives undefined for a cursor that is damaged or was made with another secret. */
  decrypt(cursor: string): string | undefined;
}

/** An encrypted cursor is this prefix, then base64url of nonce, ciphertext and tag. A plain cursor has no dot. */
const ENCRYPTED_PREFIX = "v2.";

/** The JSON is padded to a multiple of this, so that a cursor's length does not reveal a hidden number's size. */
const BLOCK_BYTES = 32;

/** The keys depend on `secret` alone, so servers that share it read each other's cursors. */
export function createCursorCipher(secret: string): CursorCipher {
  const derive = (purpose: string) => Buffer.from(hkdfSync("sha256", secret, "", `espalier ${purpose}`, KEY_BYTES));
  const [key, nonceKey] = [derive("cursor key"), derive("cursor nonce")];
  return {
    encrypt(json) {
      const plain = Buffer.alloc(Math.ceil(Buffer.byteLength(json) / BLOCK_BYTES) * BLOCK_BYTES, " ");
      plain.write(json);
      // Clients compare cursors, so the same text must always give the same one. The nonce is therefore a keyed hash.
      const nonce = createHmac("sha256", nonceKey).update(plain).digest().subarray(0, NONCE_BYTES);
      return ENCRYPTED_PREFIX + encryptBytes(key, [plain], { header: ENCRYPTED_PREFIX, nonce }).toString("base64url");
    },
    decrypt(cursor) {
      const body = Buffer.from(cursor.slice(ENCRYPTED_PREFIX.length), "base64url");
      const isWellFormed = ENCRYPTED_PREFIX + body.toString("base64url") === cursor;
      return isWellFormed ? decryptBytes(key, body, ENCRYPTED_PREFIX)?.toString() : undefined;
    },
  };
}
