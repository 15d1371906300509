import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { messageOf } from "../../core/common/errors";
import { parseJson } from "../../core/common/json";
import { limitExceeded, type Limits } from "../../core/common/limits";
import { checkJsonText, checkVariables } from "../apollo/limits/input";
import { refusal } from "./refusals";

/** What a body parser that ran before us leaves on the request. */
type ParsedRequest = IncomingMessage & { readonly body?: unknown; readonly rawBody?: unknown };

/**
 * The JSON of a POST, with every number exact, parsed once `turnFor` its size has come. Undefined for other kinds of
 * body, which Apollo refuses.
 */
export async function readBody(
  request: ParsedRequest,
  limits: Limits,
  turnFor: (bytes: number) => Promise<void> | undefined,
): Promise<unknown> {
  if (!isJson(request.headers["content-type"])) return undefined;
  if (Number(request.headers["content-length"]) > limits.bodyBytes) throw tooLarge(limits);

  const body = request.readableEnded ? (request.rawBody ?? request.body) : await readBytes(request, limits);
  if (!Buffer.isBuffer(body) && typeof body !== "string") return checkParsedBody(body, limits);
  const bytes = Buffer.byteLength(body);
  if (bytes > limits.bodyBytes) throw tooLarge(limits);
  if (typeof body !== "string" && !isUtf8(body)) throw refusal(400, "BAD_REQUEST", "The body is not valid UTF-8.");
  const turn = turnFor(bytes);
  if (turn) await turn;
  const text = body.toString();
  return readJson(text.startsWith("\uFEFF") ? text.slice(1) : text, "The body", limits);
}

/** The `variables` of a GET. Apollo reports those that are not one object. */
export function readSearchVariables(search: string, limits: Limits): Record<string, unknown> | undefined {
  const text = new URLSearchParams(search).get("variables");
  return text === null ? undefined : (readJson(text, "The variables parameter", limits) as Record<string, unknown>);
}

function readJson(text: string, subject: string, limits: Limits): unknown {
  checkJsonText(text, limits);
  try {
    return parseJson(text);
  } catch (error) {
    throw refusal(400, "BAD_REQUEST", `${subject} is not valid JSON: ${messageOf(error)}`);
  }
}

function isJson(contentType = ""): boolean {
  if (contentType === "application/json") return true;
  if (!/^application\/json\s*(;|$)/i.test(contentType)) return false;
  if (/charset=(?!"?utf-?8\b)/i.test(contentType)) throw refusal(415, "BAD_REQUEST", "Send the body in UTF-8.");
  return true;
}

function readBytes(request: IncomingMessage, limits: Limits): Promise<Buffer> {
  const { "content-encoding": encoding = "identity" } = request.headers;
  if (encoding !== "identity") throw refusal(415, "BAD_REQUEST", "Send the body without a Content-Encoding.");

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limits.bodyBytes) return void chunks.push(chunk);
      // The rest is read and dropped, since a client that is cut off while it sends would miss the answer.
      request.removeAllListeners("data");
      chunks.length = 0;
      reject(tooLarge(limits));
    });
    request.on("end", () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)));
    request.on("error", () => reject(refusal(400, "BAD_REQUEST", "The body was cut short.")));
  });
}

function tooLarge(limits: Limits): Error {
  const { code, message } = limitExceeded(limits, "bodyBytes", "The body is too large", "Send it in smaller parts.");
  return refusal(413, code, message);
}

/** `JSON.parse` has been at this body, so a long number may no longer be what the client sent. */
function checkParsedBody(body: unknown, limits: Limits): unknown {
  const variables = typeof body === "object" && body !== null && "variables" in body ? body.variables : undefined;
  if (typeof variables !== "object" || variables === null) return body;
  checkVariables(variables, limits);
  if (!hasLongNumber(variables)) return body;
  throw refusal(
    400,
    "BAD_USER_INPUT",
    "A number in the variables has more than 15 digits, and this server's body parser may have rounded it. " +
      "Send it as a string, or mount Espalier's handler before the body parser.",
  );
}

function hasLongNumber(value: unknown): boolean {
  if (typeof value !== "number") {
    return typeof value === "object" && value !== null && Object.values(value).some(hasLongNumber);
  }
  if (Number.isSafeInteger(value)) return false;
  return Math.abs(value) > Number.MAX_SAFE_INTEGER || Number(value.toPrecision(15)) !== value;
}
