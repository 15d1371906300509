import type { FormattedExecutionResult, GraphQLFormattedError } from "graphql";
import { parseJson } from "../../core/common/json";
import { viewerFrom } from "../../core/common/viewer";
import type { ExecuteRequest } from "../apollo/apollo";
import { Connection, type StreamState } from "./connection";

export function subscribeInProcess<Data>(
  state: StreamState,
  request: ExecuteRequest,
): AsyncIterableIterator<FormattedExecutionResult<Data>> {
  return new ResultIterator<Data>(state, request);
}

type Step<Data> = IteratorResult<FormattedExecutionResult<Data>, undefined>;

/** It is blocked while nobody waits for a result, so a slow consumer is treated as a slow client is. */
class ResultIterator<Data> extends Connection {
  readonly #results: FormattedExecutionResult<Data>[] = [];
  readonly #readers: ((step: Step<Data>) => void)[] = [];
  #done = false;

  constructor(state: StreamState, { query, variables, operationName, viewer, context }: ExecuteRequest) {
    super(state);
    const read = () => ({ query, variables, operationName });
    this.start("", { read, bytes: 0, viewer: viewer && viewerFrom(viewer), context });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step<Data>> {
    return new Promise((resolve) => {
      this.#readers.push(resolve);
      this.#deliver();
      this.drained();
    });
  }

  return(): Promise<Step<Data>> {
    this.#results.length = 0;
    this.destroy();
    return this.next();
  }

  #deliver(): void {
    while (this.#readers.length > 0 && (this.#done || this.#results.length > 0)) {
      const value = this.#results.shift();
      this.#readers.shift()?.(value ? { done: false, value } : { done: true, value });
    }
  }

  get isBlocked(): boolean {
    return this.#readers.length === 0;
  }

  sendResult(_: string, json: string): void {
    this.#results.push(parseJson(json) as FormattedExecutionResult<Data>);
    this.#deliver();
  }

  sendErrors(_: string, errors: readonly GraphQLFormattedError[]): void {
    this.#results.push({ errors });
    this.destroy();
  }

  sendComplete(): void {
    this.destroy();
  }

  protected close(): void {
    this.destroy();
  }

  destroy(): void {
    this.#done = true;
    this.closed();
    this.#deliver();
  }
}
