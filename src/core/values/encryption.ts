import { createCipheriv, createDecipheriv, createHmac, randomBytes } from "node:crypto";
import { SetupError } from "../common/errors";
import type { Model } from "../model/model";

/** The first key encrypts, and any of them can decrypt. */
export type EncryptionKeys = readonly Buffer[];

export interface Cipher {
  encrypt(text: string): string;
  decrypt(stored: string): string;
}

const VARIABLE = "ESPALIER_ENCRYPTION_KEYS";
const MAKE_A_KEY = "Make a key with: openssl rand -base64 32";
const ALGORITHM = "aes-256-gcm";
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** A stored value is `v1.<key id>.<base64url of nonce, ciphertext and tag>`; the tag covers the first two parts too. */
const VERSION = "v1";
const STORED = /^(v\d+)\.([^.]*)\.(.*)$/;

export function readEncryptionKeys(model: Model, env: Readonly<Record<string, string | undefined>>): EncryptionKeys {
  const field = model.entities
    .flatMap((entity) => (entity.retired ? [] : entity.fields))
    .find(({ encrypted, retired }) => encrypted && !retired);
  if (!field) return [];
  const texts = (env[VARIABLE] ?? "").split(",").map((text) => text.trim());
  if (texts.every((text) => text === "")) {
    throw new SetupError(`${field.entity.name}.${field.name} is @encrypted, but ${VARIABLE} is not set. ${MAKE_A_KEY}`);
  }
  return texts.map((text, index) => {
    const key = Buffer.from(text, "base64");
    if (key.length === KEY_BYTES && /^[\w+/-]+=?$/.test(text)) return key;
    throw new SetupError(`Key ${index + 1} of ${VARIABLE} is not ${KEY_BYTES} bytes in base64. ${MAKE_A_KEY}`);
  });
}

/** Identifies a key without revealing it. */
function keyId(key: Buffer): string {
  return createHmac("sha256", key).update("espalier key id").digest("hex").slice(0, 8);
}

export function createCipher(keys: EncryptionKeys): Cipher {
  const known = keys.map((key) => ({ key, id: keyId(key) }));
  return {
    encrypt(text) {
      const [first] = known;
      if (!first) throw new SetupError(`${VARIABLE} is not set. ${MAKE_A_KEY}`);
      const header = `${VERSION}.${first.id}`;
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv(ALGORITHM, first.key, nonce).setAAD(Buffer.from(header));
      const body = Buffer.concat([nonce, cipher.update(text, "utf8"), cipher.final(), cipher.getAuthTag()]);
      return `${header}.${body.toString("base64url")}`;
    },
    decrypt(stored) {
      const [, version, id, encoded = ""] = STORED.exec(stored) ?? [];
      if (version === undefined) throw new Error("It is not encrypted, or it is damaged.");
      if (version !== VERSION)
        throw new Error("It is encrypted in a format that this Espalier does not know. Upgrade.");
      const key = known.find((candidate) => candidate.id === id)?.key;
      if (!key) throw new Error(`It was encrypted with a key that ${VARIABLE} does not list. Add that key again.`);
      try {
        const body = Buffer.from(encoded, "base64url");
        const decipher = createDecipheriv(ALGORITHM, key, body.subarray(0, NONCE_BYTES), { authTagLength: TAG_BYTES });
        decipher.setAAD(Buffer.from(`${version}.${id ?? ""}`)).setAuthTag(body.subarray(-TAG_BYTES));
        return Buffer.concat([decipher.update(body.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
      } catch {
        throw new Error("The encrypted value is damaged.");
      }
    },
  };
}
