import { getOperationAST } from "graphql";
import { LRUCache } from "lru-cache";
import { isJsonObject, stringifyJson } from "../../core/common/json";
import type { Engine } from "../../engine/request/engine";
import type { Documents } from "./caches";
import { CALL, type CallContext } from "./call";
import type { Body } from "../http/respond";
import { runCall, splicedResponse } from "./run-call";

/**
 * Apollo's pipeline costs a good part of a small query. Where no plugin listens, it has nothing to add to a POST that
 * succeeds with a document that it has validated and an Accept header that it has negotiated. Only those take this way:
 * all else, errors included, is left to Apollo.
 */
export class Shortcut {
  readonly #contentTypes = new LRUCache<string, string>({ max: 50 });

  constructor(
    private readonly engine: Engine,
    private readonly documents: Documents,
  ) {}

  /** Notes the content type with which Apollo answered a successful operation. */
  learn(accept: string, contentType: string): void {
    this.#contentTypes.set(accept, contentType);
  }

  contentTypeFor(accept: string): string | undefined {
    return this.#contentTypes.get(accept);
  }

  /** The response's text, or undefined for Apollo to answer. An operation that ran here does not run again there. */
  async answer(body: unknown, createContext: () => Promise<CallContext>): Promise<Body | undefined> {
    if (!isJsonObject(body) || typeof body.query !== "string") return undefined;
    const [variables, extensions, name] = [
      body.variables ?? {},
      body.extensions ?? {},
      body.operationName ?? undefined,
    ];
    if (!isJsonObject(variables) || !isJsonObject(extensions) || "persistedQuery" in extensions) return undefined;
    if (name !== undefined && typeof name !== "string") return undefined;

    const document = this.documents.get(body.query);
    const operation = document && getOperationAST(document, name);
    const context = operation && (await createContext().catch(() => undefined));
    if (!context) return undefined;

    context[CALL].operationName = operation.name?.value;
    const outcome = await runCall(this.engine, context, { document, operation, variables, splice: true });
    if (outcome.kind === "spliced") return splicedResponse(outcome.data);
    return outcome.result.errors ? undefined : stringifyJson(outcome.result);
  }
}
