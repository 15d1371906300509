import { isUtf8 } from "node:buffer";
import { ProblemsError } from "./problems";

const UTF_16 = new Map([
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
]);

/** The text of a project's file, as editors and shells save it: in UTF-8, or in UTF-16 with a byte order mark. */
export function decodeText(bytes: Buffer, file: string): string {
  const utf16 = UTF_16.get(bytes.subarray(0, 2).toString("hex"));
  const text = new TextDecoder(utf16 ?? "utf-8").decode(bytes);
  if (utf16 !== undefined || isUtf8(bytes)) return text;
  const line = text.slice(0, text.indexOf("\ufffd")).split(/\r\n?|\n/).length;
  throw new ProblemsError([
    { location: { file, line }, message: "This line is not valid UTF-8.", hint: "Save the file as UTF-8." },
  ]);
}
