import {
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
} from "graphql";
import type { SelectionContext } from "../plan/collect-fields";
import { type Bindings, CLAIMS, claimsOf, Inputs } from "../plan/inputs";
import type { KeyedRead, Output } from "../plan/outputs";
import type { Planner } from "../plan/planner";
import { createPlanner } from "../plan/selection";
import { type ReadVariable, readVariables, shapeVariables } from "../plan/variables";
import type { CachedPlan, PlanCache } from "./plan-cache";
import type { Caller, RequestState } from "./request-state";

interface OperationInfo {
  readonly fragments: Readonly<Record<string, FragmentDefinitionNode>>;
  readonly variables: readonly ReadVariable[];
}

const infoBySchema = new WeakMap<GraphQLSchema, WeakMap<OperationDefinitionNode, OperationInfo>>();

function operationInfo(schema: GraphQLSchema, document: DocumentNode, node: OperationDefinitionNode): OperationInfo {
  const known = infoBySchema.get(schema) ?? new WeakMap<OperationDefinitionNode, OperationInfo>();
  let info = known.get(node);
  if (!info) {
    const definitions = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
    const fragments = Object.fromEntries(definitions.map((definition) => [definition.name.value, definition]));
    info = { fragments, variables: readVariables(schema, node, definitions) };
    infoBySchema.set(schema, known.set(node, info));
  }
  return info;
}

/** The state that depends on the viewer, which `ctx.become` can change during the request. */
interface ViewerState {
  readonly caller: Caller;
  readonly bindings: Bindings;
  readonly key: string;
  readonly batches: Map<object, Map<string, unknown>>;
}

/** One operation with its variables, during one request. It makes the operation's plans, or finds them in the cache. */
export class Operation implements SelectionContext {
  readonly #info: OperationInfo;
  readonly #slotted: Readonly<Record<string, unknown>>;
  readonly #shape: string;
  #viewerState: ViewerState;

  constructor(
    readonly request: RequestState,
    /** Undefined for a document that is not cached. */
    private readonly cache: PlanCache | undefined,
    readonly document: DocumentNode,
    readonly node: OperationDefinitionNode,
    /** The variables, already coerced. */
    readonly variables: Readonly<Record<string, unknown>>,
  ) {
    const bindings = request.bindings();
    this.#info = operationInfo(request.runtime.schema, document, node);
    const { shape, variables: slotted } = shapeVariables(this.#info.variables, variables, bindings);
    this.#slotted = slotted;
    this.#shape = shape;
    this.#viewerState = this.#stateFor(bindings);
  }

  #stateFor(bindings: Bindings): ViewerState {
    const { caller, restricted } = this.request;
    const viewerKey = !restricted ? "unrestricted" : caller.viewer ? JSON.stringify(caller.viewer.roles) : "anonymous";
    return {
      caller,
      bindings,
      key: `${this.cache?.idOf(this.node) ?? 0} ${viewerKey} ${this.#shape}`,
      batches: new Map(),
    };
  }

  get #current(): ViewerState {
    const { caller, bindings } = this.#viewerState;
    if (caller !== this.request.caller)
      this.#viewerState = this.#stateFor(bindings.with(CLAIMS, claimsOf(this.request.bindings())));
    return this.#viewerState;
  }

  get bindings(): Bindings {
    return this.#current.bindings;
  }

  /** The DataLoaders for fields of loaded rows, by field nodes. */
  get batches(): ViewerState["batches"] {
    return this.#current.batches;
  }

  get schema(): GraphQLSchema {
    return this.request.runtime.schema;
  }

  get fragments(): OperationInfo["fragments"] {
    return this.#info.fragments;
  }

  /**
   * The plan for some fields of the operation. `use` distinguishes the different plans that the same fields can have.
   */
  plan(
    fields: readonly object[],
    use: string,
    make: (planner: Planner) => { output: Output; keyed?: KeyedRead },
  ): CachedPlan {
    const key = `${this.#current.key} ${use} ${fields.map((field) => this.cache?.idOf(field)).join()}`;
    const known = this.cache?.find(this.node, key, this.bindings);
    if (known) return known;

    const { model, forms, schema, cursorCipher } = this.request.runtime;
    const inputs = new Inputs(this.bindings, this.request.limits, true);
    const access = this.request.accessFor(inputs);
    const planner = createPlanner({
      model,
      forms,
      schema,
      cursorCipher,
      functions: this.request.runtime.store.reader.functions,
      access,
      inputs,
      fragments: this.#info.fragments,
      variables: this.#slotted,
    });
    const plan = { ...make(planner), deferredWalks: planner.deferredWalks, inResponse: true };
    const compiled = this.request.runtime.store.reader.compile(plan, this.request.limits);
    const { resolverFields, flags } = planner;
    const made = { plan, ...compiled, resolverFields, needsExecution: flags.needsExecution, matches: inputs.finish() };
    if (!flags.hasErrors) this.cache?.add(this.node, key, made);
    return made;
  }
}
