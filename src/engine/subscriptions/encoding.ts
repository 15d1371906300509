// The stored form of a message: its topic, and its payload in the form that a job's has.

import { decodePayload, encodePayload, type StoredPayload } from "../../core/values/payload";
import type { Message } from "./message-log";

const FORMAT = 1;
const MAX_LENGTH = 128 * 1024;

export function encodeMessage(topic: string, payload: unknown): Message {
  // In ASCII, the text is the same in every encoding that a database may have.
  const text = JSON.stringify([topic, encodePayload(payload, "ctx.publish")]).replace(
    /[\u007f-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  if (text.length <= MAX_LENGTH) return { format: FORMAT, text };
  throw new RangeError(`ctx.publish takes at most 128 kB, and got ${text.length} bytes. Publish a row's key instead.`);
}

/** Each call of `payload` gives a new copy, since a subscriber may change its own. */
export function decodeMessage({ format, text }: Message): { topic: string; payload: () => unknown } {
  if (format !== FORMAT) throw new Error(`A message has format ${format}. Upgrade Espalier to read it.`);
  const [topic, stored] = JSON.parse(text) as [string, StoredPayload];
  return { topic, payload: () => decodePayload(stored) };
}
