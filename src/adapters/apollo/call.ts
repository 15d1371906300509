import type { Viewer } from "../../core/common/viewer";
import type { OperationResult } from "../../engine/request/engine";

/** One request on its way through Apollo to the engine. */
export class Call {
  viewer: Viewer | null = null;
  operator = false;
  primary = false;
  /** Its document is not kept. */
  transient = false;
  /** Replaces the variables of a GET, which Apollo parses with loss. */
  variables?: Record<string, unknown>;
  /** A limit that the request is past, kept until Apollo's pipeline can report it. */
  refusal?: unknown;
  result?: Promise<OperationResult>;
  /** The JSON of `data`, where that was not parsed. */
  spliced?: string;

  /** Whether the request was well formed, whatever its document turned out to be. */
  hasDocument = false;
  operationName?: string;
  errorCodes?: string[];

  /** Why nobody waits for the result any more. */
  stopped?: Error;
  #cancel?: (reason: Error) => void;

  constructor(
    readonly requestId: string,
    /** Only then is the result wanted as text. */
    readonly overHttp: boolean,
  ) {}

  readonly onStart = (cancel: (reason: Error) => void): void => {
    this.#cancel = cancel;
  };

  /** True if the engine has the request, and will answer with `reason`. */
  stop(reason: Error): boolean {
    this.stopped ??= reason;
    this.#cancel?.(reason);
    return this.#cancel !== undefined;
  }
}

export const CALL = Symbol("espalier.call");

/** Apollo's context value. The engine makes it the resolvers' `ctx`. */
export interface CallContext {
  readonly [CALL]: Call;
  readonly viewer: Viewer | null;
  readonly requestId: string;
}

export function contextOf(call: Call, additions?: object): CallContext {
  return { ...additions, [CALL]: call, viewer: call.viewer, requestId: call.requestId };
}
