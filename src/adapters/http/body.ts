import { isUtf8 } from "node:buffer";
import type { IncomingMessage, ServerResponse } from "node:http";
import { messageOf } from "../../core/common/errors";
import { parseJson } from "../../core/common/json";
import { limitExceeded, type Limits } from "../../core/common/limits";
import { requestError } from "../apollo/errors";
import { checkJsonText, checkVariables } from "../apollo/limits";

/** A body parser that ran earlier, such as `express.json()`, leaves these properties on the request. */
type ParsedRequest = IncomingMessage & { readonly body?: unknown; readonly rawBody?: unknown };

/**
 * Reads the JSON body of a POST, and parses it losslessly once `waitForCapacity` resolves. Returns undefined for any
 * other content type, which Apollo then rejects.
 */
export async function readBody(
  request: ParsedRequest,
  limits: Limits,
  waitForCapacity: (bytes: number) => Promise<void> | undefined,
): Promise<unknown> {
  if (!isJson(request.headers["content-type"])) return undefined;
  if (Number(request.headers["content-length"]) > limits.bodyBytes) throw tooLarge(limits);

  const body = request.readableEnded ? (request.rawBody ?? request.body) : await readBytes(request, limits);
  if (!Buffer.isBuffer(body) && typeof body !== "string") return checkParsedBody(body, limits);
  const bytes = Buffer.byteLength(body);
  if (bytes > limits.bodyBytes) throw tooLarge(limits);
  if (typeof body !== "string" && !isUtf8(body)) throw requestError(400, "BAD_REQUEST", "The body is not valid UTF-8.");
  const queued = waitForCapacity(bytes);
  if (queued) await queued;
  const text = body.toString();
  return readJson(text.startsWith("\uFEFF") ? text.slice(1) : text, "The body", limits);
}

/** Parses the `variables` of a GET losslessly. Apollo rejects the request if they are not an object. */
export function readSearchVariables(search: string, limits: Limits): Record<string, unknown> | undefined {
  const text = new URLSearchParams(search).get("variables");
  return text === null ? undefined : (readJson(text, "The variables parameter", limits) as Record<string, unknown>);
}

function readJson(text: string, subject: string, limits: Limits): unknown {
  checkJsonText(text, limits);
  try {
    return parseJson(text);
  } catch (error) {
    throw requestError(400, "BAD_REQUEST", `${subject} is not valid JSON: ${messageOf(error)}`);
  }
}

function isJson(contentType = ""): boolean {
  if (contentType === "application/json") return true;
  if (!/^application\/json\s*(;|$)/i.test(contentType)) return false;
  if (/charset=(?!"?utf-?8\b)/i.test(contentType)) throw requestError(415, "BAD_REQUEST", "Send the body in UTF-8.");
  return true;
}

function readBytes(request: IncomingMessage, limits: Limits): Promise<Buffer> {
  const { "content-encoding": encoding = "identity" } = request.headers;
  if (encoding !== "identity") throw requestError(415, "BAD_REQUEST", "Send the body without a Content-Encoding.");

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limits.bodyBytes) return void chunks.push(chunk);
      // The rest is read and discarded, because a client that is disconnected while sending would miss the response.
      request.removeAllListeners("data");
      chunks.length = 0;
      reject(tooLarge(limits));
    });
    request.on("end", () => resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks)));
    request.on("error", () => reject(requestError(400, "BAD_REQUEST", "The body was cut short.")));
  });
}

function tooLarge(limits: Limits): Error {
  const { code, message } = limitExceeded(limits, "bodyBytes", "The body is too large", "Send it in smaller parts.");
  return requestError(413, code, message);
}

/** Checks a body that other middleware parsed with `JSON.parse`, which may have rounded a long number. */
function checkParsedBody(body: unknown, limits: Limits): unknown {
  const variables = typeof body === "object" && body !== null && "variables" in body ? body.variables : undefined;
  if (typeof variables !== "object" || variables === null) return body;
  checkVariables(variables, limits);
  if (!hasLongNumber(variables)) return body;
  throw requestError(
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

/** A body up to this size never waits. */
const MAX_UNQUEUED_BYTES = 128 * 1024;
const CAPACITY_SHARE_OF_BODY_LIMIT = 1 / 8;

/**
 * Limits how many large bodies are processed at once. A parsed body takes about twenty times its size in memory, so a
 * few that are each within the limit could exhaust the heap. With one thread, running more would finish no sooner.
 */
export class LargeBodyQueue {
  readonly #capacity: number;
  readonly #waiting = new Set<{ readonly bytes: number; readonly start: () => void }>();
  #activeBytes = 0;

  constructor({ bodyBytes }: Limits) {
    this.#capacity = bodyBytes * CAPACITY_SHARE_OF_BODY_LIMIT;
  }

  /**
   * Resolves when there is capacity for the body, and holds that capacity until the response closes. If the response
   * closes first, it never resolves. A body that need not wait gets undefined.
   */
  acquire(bytes: number, response: ServerResponse): Promise<void> | undefined {
    if (bytes <= MAX_UNQUEUED_BYTES || response.closed) return undefined;
    return new Promise((start) => {
      const entry = { bytes, start };
      this.#waiting.add(entry);
      response.once("close", () => {
        if (!this.#waiting.delete(entry)) this.#activeBytes -= bytes;
        // The delay lets other clients that disconnected at the same time leave the queue first.
        setImmediate(() => this.#startNext());
      });
      this.#startNext();
    });
  }

  #startNext(): void {
    for (const entry of this.#waiting) {
      if (this.#activeBytes > 0 && this.#activeBytes + entry.bytes > this.#capacity) return;
      this.#waiting.delete(entry);
      this.#activeBytes += entry.bytes;
      entry.start();
    }
  }
}
