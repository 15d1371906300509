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

/** Given a document, Apollo parses and validates none. */
const NO_DOCUMENT: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

/**
 * Keeps validated documents, by whose identity the engine keeps plans, and lets only new ones that are within the
 * limits reach the parser. Apollo's own store measures entries by a small part of their true size.
 */
export function documentsPlugin(limits: Limits): ApolloServerPlugin<CallContext> {
  const documents = new LRUCache<string, DocumentNode>({
    max: 1000,
    maxSize: 48 * MEGABYTE,
    maxEntrySize: 8 * MEGABYTE,
    sizeCalculation: (document) => 1 + (document.tokenCount ?? 0) * BYTES_PER_TOKEN + (document.loc?.end ?? 0) * 4,
  });

  const listener = Promise.resolve<GraphQLRequestListener<CallContext>>({
    didResolveSource(context) {
      const call = context.contextValue[CALL];
      let document = documents.get(context.queryHash);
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
    didResolveOperation({ contextValue, queryHash, document, operationName }) {
      const call = contextValue[CALL];
      if (call.refusal) return Promise.reject(forClient(call.refusal));
      if (!documents.has(queryHash)) documents.set(queryHash, document);
      call.operationName = operationName?.slice(0, 100);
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

const DONE = Promise.resolve();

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
