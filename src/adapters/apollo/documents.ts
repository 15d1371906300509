import type { ApolloServerPlugin, GraphQLRequestListener } from "@apollo/server";
import { Kind, type DocumentNode } from "graphql";
import type { Limits } from "../../core/common/limits";
import type { Documents } from "./caches";
import { CALL, type CallContext } from "./call";
import { explainInvalid } from "./invalid";
import { checkDocument } from "./limits/document";
import { checkVariables } from "./limits/input";
import { forClient } from "../http/refusals";

const DONE = Promise.resolve();

/** Given a document, Apollo parses and validates none. */
const NO_DOCUMENT: DocumentNode = { kind: Kind.DOCUMENT, definitions: [] };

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
    didResolveOperation({ contextValue, source, queryHash, document, operationName }) {
      const call = contextValue[CALL];
      if (call.refusal) return Promise.reject(forClient(call.refusal));
      call.transient = !documents.offer(source, queryHash, document);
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
