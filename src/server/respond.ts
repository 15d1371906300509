import type { ServerResponse } from "node:http";
import type { GraphQLError } from "graphql";

export const JSON_TYPE = "application/json; charset=utf-8";

export function respond(
  response: ServerResponse,
  status: number,
  headers: Record<string, string>,
  body: string | Buffer,
): void {
  if (response.headersSent) return;
  headers["content-length"] = String(Buffer.byteLength(body));
  response.writeHead(status, headers).end(body);
}

/** Answers with one error, in the shape that GraphQL clients read. */
export function refuse(response: ServerResponse, error: GraphQLError, headers: Record<string, string> = {}): void {
  const { http, ...extensions } = error.extensions;
  const { status = 500 } = (http ?? {}) as { status?: number };
  const body = JSON.stringify({ errors: [{ message: error.message, extensions }] });
  respond(response, status, { "content-type": JSON_TYPE, "cache-control": "no-store", ...headers }, body);
}
