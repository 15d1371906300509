import type { ApolloServerPlugin, GraphQLRequestListener } from "@apollo/server";
import { Kind, type DocumentNode } from "graphql";
import { LRUCache } from "lru-cache";
import type { Limits } from "../common/limits";
import { CALL, type CallContext } from "./call";
import { explainInvalid } from "./invalid";
import { checkDocument } from "./limits/document";
import { checkVariables } from "./limits/input";
import { forClient } from "./refusals";

const MEGABYTE = 1024 * 1024;

/** Roughly what a token costs, with its share of the syntax tree and of the plans that hang on it. */
const BYTES_PER_TOKEN = 500;

const DONE = Promise.resolve();

/** Given a document, Apollo parses and validates none. */
const NO_DOCUMENT: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

/** Validated documents by their text. The engine keeps its plans by their identity. */
export type Documents = LRUCache<string, DocumentNode>;

/** Apollo's own store measures its entries by a small part of their true size. */
export function createDocuments(): Documents {
  return new LRUCache({
    max: 1000,
    maxSize: 48 * MEGABYTE,
    maxEntrySize: 8 * MEGABYTE,
    sizeCalculation: (document, text) => 1 + (document.tokenCount ?? 0) * BYTES_PER_TOKEN + text.length * 4,
  });
}

/** Hands Apollo the documents that are known, and lets only those that are within the limits reach its parser. */
export function documentsPlugin(documents: Documents, limits: Limits): ApolloServerPlugin<CallContext> {
  const listener = Promise.resolve<GraphQLRequestListener<CallContext>>({
    didResolveSource(context) {
      const call = context.contextValue[CALL];
      let document = documents.get(context.source);
      call.hasDocument = true;
      try {
        if (context.request.variables) checkVariables(context.request.variables, limits);
        if (!document) checkDocument(context.source, limits);
      } catch (error) {
        call.refusal = error;
        document = NO_DOCUMENT;
      }
      (context as { document?: DocumentNode }).document = document;
      return DONE;
    },

    // The first hook whose errors Apollo passes on to the client.
    didResolveOperation({ contextValue, source, document, operationName }) {
      const call = contextValue[CALL];
      if (call.refusal) return Promise.reject(forClient(call.refusal));
      if (!documents.has(source)) documents.set(source, document);
      call.operationName = operationName ?? undefined;
      return DONE;
    },

    didEncounterErrors({ contextValue, errors, document }) {
      for (const error of errors) {
        if (document && error.extensions.code === "GRAPHQL_VALIDATION_FAILED") explainInvalid(document, error);
      }
      const codes = errors.map(({ extensions: { code } }) =>
        typeof code === "string" ? code : "INTERNAL_SERVER_ERROR",
      );
      contextValue[CALL].errorCodes = [...new Set(codes)];
      return DONE;
    },
  });

  return {
    requestDidStart({ request, contextValue }) {
      const { variables } = contextValue[CALL];
      if (variables) request.variables = variables;
      return listener;
    },
  };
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
