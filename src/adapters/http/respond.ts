import type { ServerResponse } from "node:http";
import type { GraphQLError } from "graphql";

export const JSON_TYPE = "application/json; charset=utf-8";

/** An array is written chunk by chunk, because a joined copy of a very long text might not fit in the heap. */
type Body = string | Buffer | readonly string[];

/** Returns the size of the body, or 0 if the request has been answered already. */
export function respond(response: ServerResponse, status: number, headers: Record<string, string>, body: Body): number {
  if (response.headersSent) return 0;
  const chunks = typeof body === "string" || Buffer.isBuffer(body) ? [body] : body;
  let bytes = 0;
  for (const chunk of chunks) bytes += Buffer.byteLength(chunk);
  headers["content-length"] = String(bytes);
  response.writeHead(status, headers);
  for (const chunk of chunks.slice(0, -1)) response.write(chunk);
  response.end(chunks.at(-1));
  return bytes;
}

/** Sends one error as a GraphQL response, with the HTTP status from its extensions. */
export function respondWithError(
  response: ServerResponse,
  error: GraphQLError,
  headers: Record<string, string> = {},
): void {
  const { http, ...extensions } = error.extensions;
  const { status = 500 } = (http ?? {}) as { status?: number };
  const body = JSON.stringify({ errors: [{ message: error.message, extensions }] });
  respond(response, status, { "content-type": JSON_TYPE, "cache-control": "no-store", ...headers }, body);
}
