/**
 * A fast path that sends a POST straight to the engine, past Apollo's request pipeline. The pipeline costs about as
 * much CPU as all the rest of a small query (docs/performance.md has the figures), and has nothing to add when:
 *
 * - no plugin has request hooks;
 * - Apollo has already validated the document, and has already negotiated the same Accept header; and
 * - the operation succeeds.
 *
 * Every other request goes to Apollo, so only Apollo formats errors.
 */

import { getOperationAST } from "graphql";
import { LRUCache } from "lru-cache";
import { isJsonObject, stringifyJson } from "../../core/common/json";
import type { Engine } from "../../engine/request/engine";
import type { DocumentCache } from "./documents";
import { rawResponseBody, REQUEST, runOnce, type ApolloContext } from "./request";

export class Shortcut {
  readonly #contentTypes = new LRUCache<string, string>({ max: 50 });

  constructor(
    private readonly engine: Engine,
    private readonly documents: DocumentCache,
  ) {}

  /** Records the content type that Apollo chose for an Accept header when an operation succeeded. */
  rememberContentType(accept: string, contentType: string): void {
    this.#contentTypes.set(accept, contentType);
  }

  contentTypeFor(accept: string): string | undefined {
    return this.#contentTypes.get(accept);
  }

  /** Returns the response body, or undefined if Apollo must answer. The operation never runs twice. */
  async run(body: unknown, createContext: () => Promise<ApolloContext>): Promise<string | string[] | undefined> {
    if (!isJsonObject(body) || typeof body.query !== "string") return undefined;
    const variables = body.variables ?? {};
    const extensions = body.extensions ?? {};
    const name = body.operationName ?? undefined;
    if (!isJsonObject(variables) || !isJsonObject(extensions) || "persistedQuery" in extensions) return undefined;
    if (name !== undefined && typeof name !== "string") return undefined;

    const document = this.documents.get(body.query);
    const operation = document && getOperationAST(document, name);
    const context = operation && (await createContext().catch(() => undefined));
    if (!context) return undefined;

    this.documents.hits++;
    context[REQUEST].operationName = operation.name?.value;
    const outcome = await runOnce(this.engine, context, { document, operation, variables }, true);
    if (outcome.kind !== "executed") return rawResponseBody(outcome.data);
    return outcome.result.errors ? undefined : stringifyJson(outcome.result);
  }
}
