// Makes spans for the OpenTelemetry SDK that the user has registered. Without one, each function here is a property
// lookup and a plain call. No span may hold a value, so errors are recorded by their code, never by their message.

import { AsyncLocalStorage } from "node:async_hooks";
import type * as OpenTelemetry from "@opentelemetry/api";
import type { Attributes, Context, ContextManager, Span, TextMapPropagator, TracerProvider } from "@opentelemetry/api";
import { waitAtMost } from "./util";

/**
 * All copies of `@opentelemetry/api` keep what an SDK registers under this key. It is read directly for two reasons: the
 * API is then loaded only if there is an SDK, and its own getters ignore an SDK whose copy is of an older minor version.
 */
const REGISTRY = Symbol.for("opentelemetry.js.api.1");

interface Registry {
  readonly trace?: TracerProvider;
  readonly context?: ContextManager;
  readonly propagation?: TextMapPropagator;
}

type Headers = Readonly<Record<string, string | string[] | undefined>>;

/** The registered SDK. */
class Sdk {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is needed at once, in the middle of a request
  readonly api = require("@opentelemetry/api") as typeof OpenTelemetry;
  /** This keeps a request's spans together if the SDK has no context manager. */
  readonly #storage = new AsyncLocalStorage<Context>();
  readonly tracer;

  constructor(
    private readonly registry: Registry,
    readonly provider: TracerProvider,
  ) {
    this.tracer = provider.getTracer("espalier");
  }

  get active(): Context {
    return this.registry.context?.active() ?? this.#storage.getStore() ?? this.api.ROOT_CONTEXT;
  }

  within<T>(context: Context, work: () => T): T {
    return this.registry.context ? this.registry.context.with(context, work) : this.#storage.run(context, work);
  }

  /** The parent of an HTTP request: the span of the HTTP instrumentation, or else the one that the headers name. */
  parentFor(headers: Headers): Context {
    const { trace, defaultTextMapGetter, TraceFlags } = this.api;
    const span = trace.getSpan(this.active);
    // A sampled span that has ended is left over from the code that opened the port.
    if (span && (span.isRecording() || !(span.spanContext().traceFlags & TraceFlags.SAMPLED))) return this.active;
    const root = trace.deleteSpan(this.active);
    return this.registry.propagation?.extract(root, headers, defaultTextMapGetter) ?? root;
  }

  end(span: Span, errorType?: string, time?: number): void {
    if (errorType !== undefined)
      span.setAttribute("error.type", errorType).setStatus({ code: this.api.SpanStatusCode.ERROR });
    span.end(time);
  }
}

let known: Sdk | undefined;

/** It is looked up each time, since an SDK may be registered, or replaced, at any time. */
function currentSdk(): Sdk | undefined {
  const registry = (globalThis as { [REGISTRY]?: Registry })[REGISTRY];
  if (!registry?.trace) return undefined;
  return known?.provider === registry.trace ? known : (known = new Sdk(registry, registry.trace));
}

const OPERATION = Symbol("espalier.operation");

/** An SDK drops spans once its queue is full, and the operation's own would be among them, since it ends last. */
const MAX_SPANS_PER_NAME = 100;

/** The span of one operation, and the account of the spans below it. */
export class OperationTrace {
  readonly span: Span;
  readonly #context: Context;
  readonly #counts = new Map<string, number>();
  /** The spans of resolvers and hooks that have not returned. */
  readonly running = new Set<Span>();
  #dropped = 0;

  constructor(
    private readonly sdk: Sdk,
    requestId: string,
    headers: Headers | undefined,
  ) {
    const { trace, SpanKind } = sdk.api;
    const parent = headers ? sdk.parentFor(headers) : sdk.active;
    const kind = headers ? SpanKind.SERVER : SpanKind.INTERNAL;
    this.span = sdk.tracer.startSpan(
      "GraphQL Operation",
      { kind, attributes: { "espalier.request.id": requestId } },
      parent,
    );
    this.#context = trace.setSpan(parent, this.span).setValue(OPERATION, this);
  }

  run<T>(work: () => T): T {
    return this.sdk.within(this.#context, work);
  }

  /** Counts a span, and says whether it may be made. */
  admit(name: string): boolean {
    const count = (this.#counts.get(name) ?? 0) + 1;
    this.#counts.set(name, count);
    if (count > MAX_SPANS_PER_NAME) this.#dropped++;
    return count <= MAX_SPANS_PER_NAME;
  }

  end(errorCode?: string): void {
    if (this.#dropped > 0) this.span.setAttribute("espalier.dropped_spans", this.#dropped);
    // The code that a request has given up on may never return, and a span that does not end is never exported.
    if (errorCode === "TIMEOUT" || errorCode === "ABORTED") {
      for (const span of this.running) this.sdk.end(span, errorCode);
      this.running.clear();
    }
    this.sdk.end(this.span, errorCode);
  }
}

/** Starts an operation's span, if there is an SDK. `headers` are those of its HTTP request. */
export function startTrace(requestId: string, headers?: Headers): OperationTrace | undefined {
  const sdk = currentSdk();
  return sdk && new OperationTrace(sdk, requestId, headers);
}

export function inTrace<T>(trace: OperationTrace | undefined, work: () => T): T {
  return trace ? trace.run(work) : work();
}

/** Ties `work` to the span that is active now, for when a queue or an event calls it from elsewhere. */
export function bindToSpan<T>(work: () => T): () => T {
  const sdk = currentSdk();
  if (!sdk) return work;
  const context = sdk.active;
  return () => sdk.within(context, work);
}

/** The ids of the active span, under the names that OpenTelemetry gives them in logs. */
export function traceIds(): { trace_id: string; span_id: string } | undefined {
  const sdk = currentSdk();
  const ids = sdk?.api.trace.getSpanContext(sdk.active);
  return ids && sdk?.api.isSpanContextValid(ids) ? { trace_id: ids.traceId, span_id: ids.spanId } : undefined;
}

/** A place in an operation's trace, at which spans can be added. */
export class Recorder {
  constructor(
    private readonly sdk: Sdk,
    private readonly parent: Context,
    readonly operation: OperationTrace,
  ) {}

  /** Runs the user's code in a span, which lasts until its result has settled. */
  call(name: string, attributes: Attributes, work: () => unknown): unknown {
    const { sdk, parent, operation } = this;
    if (!operation.admit(name)) return work();
    const span = sdk.tracer.startSpan(name, { attributes }, parent);
    operation.running.add(span);
    const end = (errorType?: string) => operation.running.delete(span) && sdk.end(span, errorType);
    const returned = (value: unknown) => {
      // graphql-js takes a returned error for a thrown one.
      end(value instanceof Error ? errorTypeOf(value) : undefined);
      return value;
    };
    const threw = (error: unknown) => {
      end(errorTypeOf(error));
      throw error;
    };
    return sdk.within(sdk.api.trace.setSpan(parent, span), () => {
      let result: unknown;
      try {
        result = work();
      } catch (error) {
        return threw(error);
      }
      const isPending = typeof (result as Partial<PromiseLike<unknown>> | null | undefined)?.then === "function";
      return isPending ? Promise.resolve(result).then(returned, threw) : returned(result);
    });
  }

  /** Adds the span of a finished call to another service. The times are in milliseconds since the epoch. */
  addClientSpan(name: string, attributes: Attributes, startTime: number, endTime: number, errorType?: string): void {
    const { sdk } = this;
    if (!this.operation.admit(name)) return;
    const options = { kind: sdk.api.SpanKind.CLIENT, attributes, startTime };
    sdk.end(sdk.tracer.startSpan(name, options, this.parent), errorType, endTime);
  }
}

/** Gives undefined without an SDK, outside an operation, and in an operation that is not sampled. */
export function recorder(): Recorder | undefined {
  const sdk = currentSdk();
  if (!sdk) return undefined;
  const context = sdk.active;
  const operation = context.getValue(OPERATION) as OperationTrace | undefined;
  const isSampled = operation && operation.span.spanContext().traceFlags & sdk.api.TraceFlags.SAMPLED;
  return isSampled ? new Recorder(sdk, context, operation) : undefined;
}

/** An error's code, or else the name of its class. */
export function errorTypeOf(error: unknown): string {
  if (typeof error !== "object" || error === null) return "_OTHER";
  const { extensions, code, name } = error as {
    extensions?: { code?: unknown } | null;
    code?: unknown;
    name?: unknown;
  };
  const types = [extensions?.code, code, name];
  return types.find((type): type is string => typeof type === "string" && /^\w{1,64}$/.test(type)) ?? "_OTHER";
}

const FLUSH_MS = 3_000;

/** Has the SDK export the spans that it still holds, before the process exits. It never rejects. */
export async function flushSpans(): Promise<void> {
  type Provider = TracerProvider & { getDelegate?(): Provider; forceFlush?(): Promise<unknown> };
  const registered: Provider | undefined = currentSdk()?.provider;
  const flush = async () => (registered?.getDelegate?.() ?? registered)?.forceFlush?.();
  await waitAtMost(FLUSH_MS, Promise.allSettled([flush()]));
}
