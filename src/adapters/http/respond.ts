import type { ServerResponse } from "node:http";
import type { GraphQLError } from "graphql";

export const JSON_TYPE = "application/json; charset=utf-8";

/** A list is sent part by part, for a text so long that a joined copy of it might not fit the heap. */
export type Body = string | Buffer | readonly string[];

export function respond(response: ServerResponse, status: number, headers: Record<string, string>, body: Body): void {
  if (response.headersSent) return;
  const parts = typeof body === "string" || Buffer.isBuffer(body) ? [body] : body;
  let bytes = 0;
  for (const part of parts) bytes += Buffer.byteLength(part);
  headers["content-length"] = String(bytes);
  response.writeHead(status, headers);
  for (const part of parts.slice(0, -1)) response.write(part);
  response.end(parts.at(-1));
}

/** Answers with one error, in the shape that GraphQL clients read. */
export function refuse(response: ServerResponse, error: GraphQLError, headers: Record<string, string> = {}): void {
  const { http, ...extensions } = error.extensions;
  const { status = 500 } = (http ?? {}) as { status?: number };
  const body = JSON.stringify({ errors: [{ message: error.message, extensions }] });
  respond(response, status, { "content-type": JSON_TYPE, "cache-control": "no-store", ...headers }, body);
}
