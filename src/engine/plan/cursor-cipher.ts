import { createCipheriv, createDecipheriv, createHmac, hkdfSync } from "node:crypto";

/** Keeps a cursor's hidden values from the client. */
export interface CursorCipher {
  /** The cursor for a JSON text. */
  encrypt(json: string): string;
  /** Its JSON text, or undefined for a cursor that is damaged or was made with another secret. */
  decrypt(cursor: string): string | undefined;
}

/** An encrypted cursor is this, then base64url of nonce, ciphertext and tag. A plain cursor never holds a dot. */
export const ENCRYPTED_PREFIX = "v2.";

const ALGORITHM = "aes-256-gcm";
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;
/** The JSON is padded to a multiple of this, so that a cursor's length does not count a hidden number's digits. */
const BLOCK_BYTES = 32;

/** The keys depend on `secret` alone, so servers that share it read each other's cursors. */
export function createCursorCipher(secret: string): CursorCipher {
  const derive = (purpose: string) => Buffer.from(hkdfSync("sha256", secret, "", `espalier ${purpose}`, KEY_BYTES));
  const [key, nonceKey] = [derive("cursor key"), derive("cursor nonce")];
  const header = Buffer.from(ENCRYPTED_PREFIX);
  return {
    encrypt(json) {
      const plain = Buffer.alloc(Math.ceil(Buffer.byteLength(json) / BLOCK_BYTES) * BLOCK_BYTES, " ");
      plain.write(json);
      // Clients compare cursors, so one place must have one cursor. The nonce is a keyed hash of the text for that.
      const nonce = createHmac("sha256", nonceKey).update(plain).digest().subarray(0, NONCE_BYTES);
      const cipher = createCipheriv(ALGORITHM, key, nonce).setAAD(header);
      const body = Buffer.concat([nonce, cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
      return ENCRYPTED_PREFIX + body.toString("base64url");
    },
    decrypt(cursor) {
      const body = Buffer.from(cursor.slice(ENCRYPTED_PREFIX.length), "base64url");
      const isWellFormed = ENCRYPTED_PREFIX + body.toString("base64url") === cursor;
      if (!isWellFormed || body.length < NONCE_BYTES + TAG_BYTES) return undefined;
      const decipher = createDecipheriv(ALGORITHM, key, body.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
      decipher.setAAD(header).setAuthTag(body.subarray(-TAG_BYTES));
      try {
        return Buffer.concat([decipher.update(body.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
      } catch {
        return undefined;
      }
    },
  };
}
