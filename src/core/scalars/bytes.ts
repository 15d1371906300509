import { isUint8Array } from "node:util/types";
import { badInput } from "../common/errors";
import { sql } from "../../databases/postgres/sql";
import { withGraphqlType } from "./scalar";
import { quoted } from "../../databases/postgres/values/casts";

function parse(value: unknown): Buffer {
  if (isUint8Array(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  if (typeof value === "string") {
    // Node skips whatever is not base64, so see that the bytes spell the text again.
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

/** In either `bytea_output`. */
function fromText(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  const unescape = (_: string, code: string) => (code === "\\" ? code : String.fromCharCode(parseInt(code, 8)));
  return Buffer.from(text.replace(/\\(\\|[0-7]{3})/g, unescape), "latin1");
}

export const bytesScalar = withGraphqlType("Bytes, in base64.", {
  name: "Bytes",
  family: "bytes",
  sqlType: "bytea",
  propertyType: "Buffer",
  parse,
  serialize,
  storage: () => ({
    toText,
    toOperand: toText,
    fromText,
    toWire: serialize,
    type: "bytea",
    json: (value) => quoted(sql`replace(encode(${value}, 'base64'), chr(10), '')`),
  }),
});
