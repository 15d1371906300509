// This folder runs the subscriptions that the user writes. One request calls the field's `subscribe`, and each event that
// this gives is a request of its own, so no connection is held in between. `ctx.publish` stores messages with its
// transaction (publish.ts), and every server reads them from there (topics.ts).

import { type ExecutionResult, getArgumentValues, type GraphQLResolveInfo, type GraphQLSchema, Kind } from "graphql";
import { coerceVariables } from "../../core/scalars/variables";
import { subscriptionResolverFor } from "../../core/api/extensions";
import { roleOf } from "../../core/api/roles";
import { badInput, defined } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import { waitAtMost } from "../../core/common/util";
import type { SchemaExtension } from "../../core/model/extension";
import { collectFields, type SelectionContext } from "../plan/collect-fields";
import type { Operation } from "../request/operation";
import type { Engine } from "../request/engine";
import { runForSubscription, subscriptionEnded } from "./run";
import type { Subscriber, SubscriptionRequest } from "./subscriber";
import type { SubscriptionStep } from "./step";
import type { TopicListener, Topics } from "./topics";

interface CustomSubscriptionOptions {
  readonly engine: Engine;
  readonly extensions: readonly SchemaExtension[];
  readonly topics: Topics;
  /** How many events may be in progress at once. */
  readonly concurrency: number;
  readonly onInternalError: (error: unknown) => void;
}

/** An event that takes longer than this gives up its place, so that a resolver that hangs holds up no other. */
const SLOW_EVENT_MS = 250;

export class CustomSubscriptions {
  readonly #waiting = new Set<() => void>();
  #running = 0;

  constructor(private readonly options: CustomSubscriptionOptions) {}

  get topics(): Topics {
    return this.options.topics;
  }

  /** Whether the field that the operation selects is one of the user's, as opposed to a live query. */
  serves({ document, operation, variables = {} }: SubscriptionRequest): boolean {
    const { schema } = this.options.engine;
    const { coerced = {} } = coerceVariables(schema, operation.variableDefinitions ?? [], variables);
    const definitions = document.definitions.filter((node) => node.kind === Kind.FRAGMENT_DEFINITION);
    const fragments = Object.fromEntries(definitions.map((node) => [node.name.value, node]));
    try {
      const fields = rootFields({ schema, fragments, variables: coerced }, operation);
      return fields.length !== 1 || fields[0]?.role?.kind === "custom";
    } catch {
      // Starting it reports the bad variable.
      return true;
    }
  }

  /** Sends a result for each event. It returns a function that unsubscribes. */
  watch(request: SubscriptionRequest, subscriber: Subscriber): () => void {
    const stream = new EventStream(this.options);
    this.#pump(request, stream, subscriber)
      .catch((error: unknown) => subscriber.fail([error]))
      .finally(() => stream.close());
    return () => stream.close();
  }

  async #pump(request: SubscriptionRequest, stream: EventStream, subscriber: Subscriber): Promise<void> {
    const { errors } = await this.#run(request, stream, stream.start);
    if (errors) {
      subscriber.fail(errors);
      return;
    }
    // `@rateLimit` counts subscriptions, and not their events.
    const uncounted = { ...request, countCall: undefined };
    for (let event = await stream.next(); !event.done; event = await stream.next()) {
      const step = stream.stepFor(event.value);
      const { data, errors } = await this.#queued<ExecutionResult>(async () =>
        stream.isClosed ? {} : this.#run(uncounted, stream, step),
      );
      if (data === undefined && !errors) continue;
      subscriber.next(stringifyJson({ errors: errors?.map((error) => error.toJSON()), data }));
      await subscriber.sent();
    }
    subscriber.complete();
  }

  async #run(
    request: SubscriptionRequest,
    stream: EventStream,
    subscription: SubscriptionStep,
  ): Promise<ExecutionResult> {
    const onStart = (cancel: (reason: Error) => void) => (stream.cancelRequest = cancel);
    const outcome = await runForSubscription(this.options.engine, {
      ...request,
      allowRaw: false,
      subscription,
      listen: subscription.listen,
      onStart,
    });
    stream.cancelRequest = undefined;
    return outcome.kind === "executed" ? outcome.result : {};
  }

  /** A message for thousands of subscribers must not take every connection from the requests. */
  async #queued<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running < this.options.concurrency) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.add(resolve));
    const result = work();
    void waitAtMost(
      SLOW_EVENT_MS,
      result.catch(() => undefined),
    ).then(() => setImmediate(this.#startNext));
    return result;
  }

  readonly #startNext = (): void => {
    const [next] = this.#waiting;
    if (next) this.#waiting.delete(next);
    else this.#running--;
    next?.();
  };
}

function rootFields(context: SelectionContext, operation: SubscriptionRequest["operation"]) {
  const type = subscriptionType(context.schema);
  return [...collectFields(context, type, [operation])].map(([key, nodes]) => {
    const node = defined(nodes[0], "a field");
    const field = defined(type.getFields()[node.name.value], node.name.value);
    return { key, node, nodes, field, role: roleOf(field) };
  });
}

function subscriptionType(schema: GraphQLSchema) {
  return defined(schema.getSubscriptionType(), "Subscription");
}

/** The events of one subscription, and all that its `subscribe` has opened. */
class EventStream {
  isClosed = false;
  /** It is set while a request of this subscription runs. */
  cancelRequest: ((reason: Error) => void) | undefined;
  #iterator: AsyncIterator<unknown> | undefined;
  readonly #listeners = new Set<TopicListener>();

  constructor(private readonly options: CustomSubscriptionOptions) {}

  readonly start: SubscriptionStep = {
    listen: (topics) => {
      const listener = this.options.topics.listen(topics);
      if (this.isClosed) listener.end();
      else this.#listeners.add(listener);
      return listener;
    },
    run: async (operation, context) => {
      const { resolver, role, args, info, subject } = this.#invocation(operation);
      const { request } = operation;
      request.planning().access.custom(subject, role.allow);
      if (role.rateLimit) await request.caller.countCall?.(subject, role.rateLimit);
      const events = (await resolver.subscribe(undefined, args, context, info)) as Partial<
        AsyncIterable<unknown>
      > | null;
      this.#iterator = events?.[Symbol.asyncIterator]?.();
      if (!this.#iterator)
        throw new TypeError(`The subscribe of ${subject} must return an async iterable, such as ctx.subscribe(topic).`);
      if (this.isClosed) this.close();
      return { data: null };
    },
  };

  /** Its result is empty if the field's `filter` leaves the event out. */
  stepFor(payload: unknown): SubscriptionStep {
    return {
      run: async (operation, context, execute) => {
        const { resolver, args, info } = this.#invocation(operation);
        return !resolver.filter || (await resolver.filter(payload, args, context, info)) ? execute(payload) : {};
      },
    };
  }

  async next(): Promise<IteratorResult<unknown>> {
    return (await this.#iterator?.next()) ?? { done: true, value: undefined };
  }

  /** A generator that waits for a message does not return until it gets one, so its listeners are ended too. */
  close(): void {
    const iterator = this.#iterator;
    this.isClosed = true;
    this.#iterator = undefined;
    this.cancelRequest?.(subscriptionEnded());
    for (const listener of this.#listeners) listener.end();
    (async () => iterator?.return?.())().catch(this.options.onInternalError);
  }

  #invocation(operation: Operation) {
    const { schema, fragments, variables, node } = operation;
    const [root, ...others] = rootFields(operation, node);
    if (root?.role?.kind !== "custom" || others.length > 0)
      throw badInput("A subscription must select exactly one field, after @skip and @include.");
    const { field, role, key, nodes } = root;
    const info: GraphQLResolveInfo = {
      fieldName: field.name,
      fieldNodes: nodes,
      returnType: field.type,
      parentType: subscriptionType(schema),
      path: { prev: undefined, key, typename: "Subscription" },
      schema,
      fragments,
      rootValue: undefined,
      operation: node,
      variableValues: variables,
    };
    const resolver = defined(subscriptionResolverFor(this.options.extensions, field.name), "a subscribe function");
    const args = getArgumentValues(field, root.node, variables);
    return { resolver, role, args, info, subject: `Subscription.${field.name}` };
  }
}
