// The stored format of a response, which docs/idempotency.md describes. A response may hold secrets, so it is encrypted
// with a key that only the same request, from the same viewer and with the same header, can derive again.

import { createHash, hkdfSync } from "node:crypto";
import { decryptBytes, encryptBytes } from "../../core/common/aes-gcm";
import { badInput } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import type { Viewer } from "../../core/common/viewer";
import { addJson } from "./fingerprint";
import type { IdempotencyRecord } from "./store";

const FORMAT = 1;
const HASH_BYTES = 32;

/** These change each time that a token is renewed. */
const RENEWED_CLAIMS = new Set(["exp", "iat", "jti", "nbf"]);

/**
 * A token without a `sub` may name its user in any claim. The claims stay out of the record's id, so that a repeat
 * whose claims have changed is refused, and does not run again.
 */
function withClaims(fingerprint: Buffer, { claims }: Viewer): Buffer {
  const hash = createHash("sha256").update(fingerprint);
  addJson(hash, Object.fromEntries(Object.entries(claims).filter(([name]) => !RENEWED_CLAIMS.has(name))));
  return hash.digest();
}

/** Encrypts and decrypts the record of one request. */
export class RecordCipher {
  /** A later format must derive the same id, or a repeat would miss its record and run again. */
  readonly id: Buffer;
  readonly #request: Buffer;
  readonly #encryptionKey: Buffer;
  readonly #roles: Buffer;
  readonly #lacksSub: boolean;

  /** `databaseRole` is the one that `@rowSecurity` gives the viewer. */
  constructor(key: string, viewer: Viewer | null, databaseRole: string | undefined, fingerprint: Buffer) {
    const secret = stringifyJson(viewer ? [key, viewer.claims.iss ?? null, viewer.id] : [key]);
    const derive = (purpose: string, salt: Buffer | string) =>
      Buffer.from(hkdfSync("sha256", secret, salt, `espalier idempotency ${purpose}`, HASH_BYTES));
    this.id = derive("id", "");
    const salt = viewer?.id === "" ? withClaims(fingerprint, viewer) : fingerprint;
    this.#request = derive("request", salt);
    this.#encryptionKey = derive("response", salt);
    this.#lacksSub = viewer?.id === "";
    const roles = JSON.stringify([[...new Set(viewer?.roles)].sort(), databaseRole ?? null]);
    this.#roles = createHash("sha256").update(roles).digest();
  }

  encrypt(data: string): IdempotencyRecord {
    return {
      format: FORMAT,
      request: this.#request.toString("base64"),
      response: encryptBytes(this.#encryptionKey, [this.#roles, data]).toString("base64"),
    };
  }

  /** Gives the JSON text of `data`. Any record means that the key has been used, so one that does not fit is an error. */
  decrypt({ format, request, response }: IdempotencyRecord): string {
    if (format !== FORMAT) {
      throw new Error(
        `The record of an idempotency key has format ${format}, and this Espalier reads format ${FORMAT}. Upgrade Espalier.`,
      );
    }
    if (!this.#request.equals(Buffer.from(request, "base64"))) {
      const orClaims = this.#lacksSub ? ", or with a token that has other claims" : "";
      throw badInput(
        `This Idempotency-Key was used with another operation or other variables${orClaims}. ` +
          "Repeat that request unchanged, or give a new request a new key.",
      );
    }
    const plain = decryptBytes(this.#encryptionKey, Buffer.from(response, "base64"));
    if (!plain) throw new Error("The stored response of an idempotency key is damaged.");
    if (!this.#roles.equals(plain.subarray(0, HASH_BYTES))) {
      throw badInput(
        "The request with this Idempotency-Key has taken effect, but you had other roles then, " +
          "so its response is not shown. Read the data with a query.",
      );
    }
    return plain.toString("utf8", HASH_BYTES);
  }
}
