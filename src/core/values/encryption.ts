import { createHmac } from "node:crypto";
import { decryptBytes, encryptBytes, KEY_BYTES } from "../common/aes-gcm";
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
      return `${header}.${encryptBytes(first.key, [text], { header }).toString("base64url")}`;
    },
    decrypt(stored) {
      const [, version, id, encoded = ""] = STORED.exec(stored) ?? [];
      if (version === undefined) throw new Error("It is not encrypted, or it is damaged.");
      if (version !== VERSION)
        throw new Error("It is encrypted in a format that this Espalier does not know. Upgrade.");
      const key = known.find((candidate) => candidate.id === id)?.key;
      if (!key) throw new Error(`It was encrypted with a key that ${VARIABLE} does not list. Add that key again.`);
      const plain = decryptBytes(key, Buffer.from(encoded, "base64url"), `${version}.${id ?? ""}`);
      if (!plain) throw new Error("The encrypted value is damaged.");
      return plain.toString();
    },
  };
}
