// This folder keeps the results of subscriptions current. A subscription runs as an ordinary query, which notes the keys
// that it depends on (observer.ts). It runs again when the change log names one of them, or on a timer if it depends on
// something that the log cannot see. Equal subscriptions share their runs.

import { createHash, randomUUID } from "node:crypto";
import type { OperationDefinitionNode } from "graphql";
import { stringifyJson } from "../../core/common/json";
import { getOrCreate } from "../../core/common/util";
import type { ReadPlan } from "../plan/outputs";
import type { Engine, OperationRequest, OperationResult } from "../request/engine";
import { runForSubscription, subscriptionEnded } from "../subscriptions/run";
import type { Subscriber } from "../subscriptions/subscriber";
import { asQuery, type QueryDocument } from "./as-query";
import type { ChangeFeed, ChangeListener } from "./change-feed";
import type { LogCoverage } from "./change-log";
import type { PlanDependencies } from "./dependencies";
import { keysTouchedBy, RunObserver } from "./observer";
import { RunQueue } from "./run-queue";

export const DEFAULT_POLL_MS = 1000;
const SLOW_MS = 1000;

export type LiveRequest = Pick<
  OperationRequest,
  "document" | "operation" | "variables" | "viewer" | "operator" | "context"
>;

/** A live query never completes, and fails only if its variables are not valid. */
type LiveSubscriber = Pick<Subscriber, "next" | "fail">;

export interface LiveOptions {
  readonly engine: Engine;
  readonly feed: ChangeFeed;
  readonly coverage: LogCoverage;
  readonly pollMs: number;
  /** How many runs may be in progress at once. */
  readonly concurrency: number;
  readonly onInternalError: (error: unknown) => void;
}

/** The subscriptions that have the same operation, variables and viewer. */
interface SharedQuery {
  readonly id: string;
  readonly request: LiveRequest;
  /** Each has the number of the first run that began after it joined, until it has had a result. */
  readonly subscribers: Map<LiveSubscriber, number | undefined>;
  keys: readonly string[];
  lastHash: string | undefined;
  runs: number;
  readonly mayRunCode: boolean;
  wasSlow: boolean;
}

/** A run in progress. It collects the keys of all changes, since those that matter to it are known only once it ends. */
interface CurrentRun {
  readonly touched: Set<string>[];
  runAgain: boolean;
  cancel?: (reason: Error) => void;
}

/** A run that ends with one of these says nothing about the rows. */
const TRANSIENT_CODES: readonly unknown[] = ["UNAVAILABLE", "ABORTED"];

export class LiveQueries {
  readonly #counts = { subscriptions: 0, runs: 0 };
  readonly #queries = new Map<string, SharedQuery>();
  readonly #byKey = new Map<string, Set<SharedQuery>>();
  readonly #timed = new Set<SharedQuery>();
  readonly #waiting: RunQueue<SharedQuery>;
  readonly #running = new Map<SharedQuery, CurrentRun>();
  readonly #documents = new WeakMap<OperationDefinitionNode, QueryDocument & { readonly id: string }>();
  readonly #analyzed = new WeakMap<ReadPlan, PlanDependencies>();
  #timer: NodeJS.Timeout | undefined;
  #listening = Promise.resolve();

  constructor(private readonly options: LiveOptions) {
    const mayBeSlow = ({ mayRunCode, wasSlow }: SharedQuery) => mayRunCode || wasSlow;
    this.#waiting = new RunQueue(options.concurrency, mayBeSlow, (query) => this.#runTracked(query));
  }

  get stats(): { subscriptions: number; queries: number; runs: number } {
    return { ...this.#counts, queries: this.#queries.size };
  }

  /** Sends the result now, and whenever it differs. It returns a function that unsubscribes. */
  watch(given: LiveRequest, subscriber: LiveSubscriber): () => void {
    const { engine, feed, pollMs } = this.options;
    const { document, operation, id, mayRunCode } = getOrCreate(this.#documents, given.operation, () => ({
      ...asQuery(engine.schema, given.document, given.operation),
      id: randomUUID(),
    }));
    const { variables, viewer, operator, context } = given;
    const isPrivate = mayRunCode && context !== undefined;
    const key = isPrivate ? randomUUID() : hashOf(stringifyJson([id, variables ?? {}, viewer, operator ?? false]));
    if (this.#queries.size === 0) {
      this.#listening = feed.listen(this.#onChanges);
      this.#timer = setInterval(() => this.#timed.forEach(this.#schedule), pollMs).unref();
    }
    const query = getOrCreate(this.#queries, key, (): SharedQuery => {
      const request = { document, operation, variables, viewer, operator, context: isPrivate ? context : undefined };
      return {
        id: key,
        request,
        subscribers: new Map(),
        keys: [],
        lastHash: undefined,
        runs: 0,
        mayRunCode,
        wasSlow: false,
      };
    });
    // The wrapper lets one object subscribe twice.
    const own: LiveSubscriber = { next: (json) => subscriber.next(json), fail: (errors) => subscriber.fail(errors) };
    query.subscribers.set(own, query.runs + 1);
    this.#counts.subscriptions++;
    this.#schedule(query);
    return () => this.#leave(query, own);
  }

  close(): void {
    for (const query of this.#queries.values()) for (const each of query.subscribers.keys()) this.#leave(query, each);
  }

  #leave(query: SharedQuery, subscriber: LiveSubscriber): void {
    if (!query.subscribers.delete(subscriber)) return;
    this.#counts.subscriptions--;
    if (query.subscribers.size > 0) return;
    this.#index(query, new Set());
    this.#timed.delete(query);
    this.#waiting.delete(query);
    this.#running.get(query)?.cancel?.(subscriptionEnded());
    this.#queries.delete(query.id);
    if (this.#queries.size > 0) return;
    clearInterval(this.#timer);
    this.options.feed.unlisten(this.#onChanges);
  }

  readonly #onChanges: ChangeListener = (changes) => {
    if (!changes) {
      this.#queries.forEach(this.#schedule);
      return;
    }
    const touched = keysTouchedBy(changes);
    for (const current of this.#running.values()) current.touched.push(touched);
    const affected = new Set<SharedQuery>();
    for (const key of touched) for (const query of this.#byKey.get(key) ?? []) affected.add(query);
    for (const query of affected) if (!this.#running.has(query)) this.#waiting.add(query);
    this.#waiting.start();
  };

  /** One query never runs twice at once, so its results cannot overtake each other. */
  readonly #schedule = (query: SharedQuery): void => {
    const current = this.#running.get(query);
    if (current) current.runAgain = true;
    else this.#waiting.add(query);
    this.#waiting.start();
  };

  async #runTracked(query: SharedQuery): Promise<void> {
    const current = { touched: [], runAgain: false };
    const started = performance.now();
    this.#running.set(query, current);
    await this.#run(query, current).catch(this.options.onInternalError);
    this.#running.delete(query);
    query.wasSlow = performance.now() - started > SLOW_MS;
    if (current.runAgain && query.subscribers.size > 0) this.#waiting.add(query);
  }

  async #run(query: SharedQuery, current: CurrentRun): Promise<void> {
    await this.#listening;
    if (query.subscribers.size === 0) return;
    const number = ++query.runs;
    current.runAgain = false;
    const observer = new RunObserver(this.options.coverage, this.#analyzed);
    // While it runs, the timer would only make it run again at once.
    this.#timed.delete(query);
    this.#counts.runs++;
    const onStart = (cancel: (reason: Error) => void) => (current.cancel = cancel);
    const outcome = await runForSubscription(this.options.engine, {
      ...query.request,
      allowRaw: true,
      observer,
      onStart,
    });
    current.cancel = undefined;
    if (query.subscribers.size === 0) return;

    const { errors, data } = outcome.kind === "executed" ? outcome.result : { errors: undefined, data: null };
    const isTransient = errors?.some(({ extensions }) => TRANSIENT_CODES.includes(extensions.code)) ?? false;
    if (observer.needsTimer || isTransient) this.#timed.add(query);
    if (isTransient) return;
    const { keys } = observer;
    this.#index(query, keys);
    current.runAgain ||= current.touched.some((touched) => query.keys.some((key) => touched.has(key)));
    if (!errors || data !== undefined) {
      this.#send(query, number, jsonOf(outcome));
      return;
    }
    for (const subscriber of query.subscribers.keys()) {
      this.#leave(query, subscriber);
      subscriber.fail(errors);
    }
  }

  /** A new subscriber waits for a run that began after it joined, so that it sees what it has written before. */
  #send(query: SharedQuery, run: number, json: string): void {
    const hash = hashOf(json);
    const differs = hash !== query.lastHash;
    query.lastHash = hash;
    for (const [subscriber, firstRun] of query.subscribers) {
      if (firstRun === undefined ? !differs : firstRun > run) continue;
      query.subscribers.set(subscriber, undefined);
      try {
        subscriber.next(json);
      } catch (error) {
        this.options.onInternalError(error);
      }
    }
  }

  #index(query: SharedQuery, keys: ReadonlySet<string>): void {
    if (keys.size === query.keys.length && query.keys.every((key) => keys.has(key))) return;
    for (const key of query.keys) {
      const others = this.#byKey.get(key);
      if (!keys.has(key) && others?.delete(query) && others.size === 0) this.#byKey.delete(key);
    }
    for (const key of keys) getOrCreate(this.#byKey, key, () => new Set()).add(query);
    query.keys = [...keys];
  }
}

function jsonOf(outcome: OperationResult): string {
  if (outcome.kind === "raw") return `{"data":${outcome.data}}`;
  const { data, errors } = outcome.result;
  return stringifyJson(errors ? { errors: errors.map((error) => error.toJSON()), data } : { data });
}

function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("base64");
}
