import type { ApolloServerPlugin, GraphQLRequestListener } from "@apollo/server";
import { Kind, type DocumentNode } from "graphql";
import { LRUCache } from "lru-cache";
import type { CacheStats } from "../../core/common/cache-stats";
import type { Limits } from "../../core/common/limits";
import { toRequestError } from "./errors";
import { supplyDocument } from "./internals";
import { BYTES_PER_TOKEN, checkDocument, checkVariables } from "./limits";
import { REQUEST, type ApolloContext } from "./request";
import { rewriteValidationError } from "./validation-errors";

const MEGABYTE = 1024 * 1024;

/** Once the cache holds this many documents, it admits a new one only on its second use. */
const MAX_CACHED_ON_FIRST_USE = 100;

/**
 * Validated documents, by their text. The engine caches plans by document identity, so they are evicted together.
 * Apollo's document store is not used: it underestimates sizes, and lets one-off documents evict all others.
 */
export class DocumentCache implements CacheStats {
  /** The callers count these, since one request may look its document up twice. */
  hits = 0;
  misses = 0;
  readonly #documents = new LRUCache<string, DocumentNode>({
    max: 1000,
    maxSize: 48 * MEGABYTE,
    maxEntrySize: 8 * MEGABYTE,
    sizeCalculation: (document, text) => 1 + countTokens(document) * BYTES_PER_TOKEN + text.length * 4,
  });
  readonly #hashesUsedOnce = new LRUCache<string, true>({ max: 5000 });

  get size(): number {
    return this.#documents.size;
  }

  get(text: string): DocumentNode | undefined {
    return this.#documents.get(text);
  }

  /** Records a use of the document, and returns whether it is now cached. */
  admit(text: string, hash: string, document: DocumentNode): boolean {
    const documents = this.#documents;
    if (documents.has(text)) return true;
    if (documents.size < MAX_CACHED_ON_FIRST_USE || this.#hashesUsedOnce.delete(hash)) documents.set(text, document);
    else this.#hashesUsedOnce.set(hash, true);
    return documents.has(text);
  }
}

/** The document's `tokenCount` leaves out comments, which take memory too. */
function countTokens({ loc }: DocumentNode): number {
  let count = 0;
  for (let token = loc?.startToken.next; token; token = token.next) count++;
  return count;
}

/** The texts of automatic persisted queries, by their hash. */
export function persistedQueryCache() {
  const texts = new LRUCache<string, string>({
    max: 5000,
    maxSize: 8 * MEGABYTE,
    maxEntrySize: MEGABYTE,
    sizeCalculation: (text) => text.length + 1,
  });
  return {
    get: (hash: string) => Promise.resolve(texts.get(hash)),
    set: (hash: string, text: string) => Promise.resolve(void texts.set(hash, text)),
    delete: (hash: string) => Promise.resolve(texts.delete(hash)),
  };
}

const DONE = Promise.resolve();

/** Apollo gets this in place of a document that exceeds a limit, so that it does not parse the real one. */
const EMPTY_DOCUMENT: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

/** Gives Apollo cached documents, checks the limits before it parses any other, and records details for the log. */
export function documentsPlugin(documents: DocumentCache, limits: Limits): ApolloServerPlugin<ApolloContext> {
  const listener = Promise.resolve<GraphQLRequestListener<ApolloContext>>({
    didResolveSource(context) {
      const pending = context.contextValue[REQUEST];
      const cached = documents.get(context.source);
      // A request that has a result was counted by the shortcut.
      if (!pending.result) documents[cached ? "hits" : "misses"]++;
      pending.hasDocument = true;
      try {
        if (context.request.variables) checkVariables(context.request.variables, limits);
        if (cached) supplyDocument(context, cached);
        else checkDocument(context.source, limits, pending.reservation);
      } catch (error) {
        pending.limitError = error;
        supplyDocument(context, EMPTY_DOCUMENT);
      }
      return DONE;
    },

    // This is the first hook whose errors Apollo passes on to the client.
    didResolveOperation({ contextValue, source, queryHash, document, operationName }) {
      const pending = contextValue[REQUEST];
      if (pending.limitError) return Promise.reject(toRequestError(pending.limitError));
      pending.transient = !documents.admit(source, queryHash, document);
      pending.operationName = operationName ?? undefined;
      return DONE;
    },

    didEncounterErrors({ contextValue, errors, document }) {
      for (const error of errors) {
        contextValue[REQUEST].noteRefusal(error);
        if (document && error.extensions.code === "GRAPHQL_VALIDATION_FAILED") rewriteValidationError(document, error);
      }
      const codes = errors.map(({ extensions: { code } }) =>
        typeof code === "string" ? code : "INTERNAL_SERVER_ERROR",
      );
      contextValue[REQUEST].errorCodes = [...new Set(codes)];
      return DONE;
    },
  });

  return {
    requestDidStart({ request, contextValue }) {
      const { variables } = contextValue[REQUEST];
      if (variables) request.variables = variables;
      return listener;
    },
  };
}
