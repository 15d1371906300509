// AES-256-GCM, for encrypted fields, cursors and idempotency records. All three store nonce, ciphertext and tag, in that
// order, so this is a stored format.

import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";

export const KEY_BYTES = 32;
export const NONCE_BYTES = 12;
const TAG_BYTES = 16;
const ALGORITHM = "aes-256-gcm";

interface EncryptOptions {
  /** The tag covers this text too, but the result does not hold it. */
  readonly header?: string;
  /** It is random by default. One key must never get the same nonce for two different texts. */
  readonly nonce?: Buffer;
}

/** Encrypts the parts as one text. Strings are taken as UTF-8. */
export function encryptBytes(
  key: Buffer,
  parts: readonly (string | Buffer)[],
  { header, nonce = randomBytes(NONCE_BYTES) }: EncryptOptions = {},
): Buffer {
  const cipher = createCipheriv(ALGORITHM, key, nonce);
  if (header !== undefined) cipher.setAAD(Buffer.from(header));
  return Buffer.concat([nonce, ...parts.map((part) => cipher.update(part)), cipher.final(), cipher.getAuthTag()]);
}

/** Gives undefined if the bytes are damaged, or were made with another key or header. */
export function decryptBytes(key: Buffer, bytes: Buffer, header?: string): Buffer | undefined {
  if (bytes.length < NONCE_BYTES + TAG_BYTES) return undefined;
  const decipher = createDecipheriv(ALGORITHM, key, bytes.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
  if (header !== undefined) decipher.setAAD(Buffer.from(header));
  const plain = decipher.setAuthTag(bytes.subarray(-TAG_BYTES)).update(bytes.subarray(NONCE_BYTES, -TAG_BYTES));
  try {
    decipher.final();
    return plain;
  } catch {
    return undefined;
  }
}
