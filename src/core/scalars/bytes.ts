import { isUint8Array } from "node:util/types";
import { badInput } from "../common/errors";
import { withGraphqlType } from "./scalar";

function parse(value: unknown): Buffer {
  if (isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (typeof value === "string") {
    // Node skips whatever is not base64, so check that the bytes encode to the same text.
    const bytes = Buffer.from(value, "base64");
    const padded = bytes.toString("base64");
    if (value === padded || value === padded.replace(/=?=$/, "")) return bytes;
  }
  throw badInput('Expected bytes in base64, such as "aGVsbG8=".');
}

function serialize(value: unknown): string {
  return parse(value).toString("base64");
}

function toText(value: unknown): string {
  return `\\x${parse(value).toString("hex")}`;
}

function fromText(text: string): Buffer {
  return Buffer.from(text.slice("\\x".length), "hex");
}

export const bytesScalar = withGraphqlType("Bytes, in base64.", {
  name: "Bytes",
  family: "bytes",
  propertyType: "Buffer",
  parse,
  serialize,
  textForm: () => ({ toText, toOperand: toText, fromText, toWire: serialize }),
});
