import {
  type DocumentNode,
  type FragmentDefinitionNode,
  type GraphQLSchema,
  Kind,
  type OperationDefinitionNode,
} from "graphql";
import type { SelectionContext } from "../plan/collect-fields";
import { type Bindings, CLAIMS, claimsOf, Inputs } from "../plan/inputs";
import type { Keyed, Output } from "../plan/outputs";
import type { Planner } from "../plan/planner";
import { createPlanner } from "../plan/selection";
import { type ReadVariable, readVariables, shapeVariables } from "../plan/variables";
import type { RequestState, Caller } from "./request-state";
import type { CachedPlan, PlanCache } from "./plan-cache";

interface Facts {
  readonly fragments: Readonly<Record<string, FragmentDefinitionNode>>;
  readonly variables: readonly ReadVariable[];
}

const factsBySchema = new WeakMap<GraphQLSchema, WeakMap<OperationDefinitionNode, Facts>>();

function factsOf(schema: GraphQLSchema, document: DocumentNode, node: OperationDefinitionNode): Facts {
  const known = factsBySchema.get(schema) ?? new WeakMap<OperationDefinitionNode, Facts>();
  let facts = known.get(node);
  if (!facts) {
    const definitions = document.definitions.filter((definition) => definition.kind === Kind.FRAGMENT_DEFINITION);
    const fragments = Object.fromEntries(definitions.map((definition) => [definition.name.value, definition]));
    facts = { fragments, variables: readVariables(schema, node, definitions) };
    factsBySchema.set(schema, known.set(node, facts));
  }
  return facts;
}

/** What depends on the viewer, whom `ctx.become` can change. */
interface ViewerState {
  readonly caller: Caller;
  readonly bindings: Bindings;
  readonly key: string;
  readonly batches: Map<object, Map<string, unknown>>;
}

/** One operation with its variables, as a request runs it. It makes the plans, or finds them made. */
export class Operation implements SelectionContext {
  readonly #facts: Facts;
  readonly #slotted: Readonly<Record<string, unknown>>;
  readonly #shape: string;
  #view: ViewerState;

  constructor(
    readonly request: RequestState,
    /** None for a document that will not come again. */
    private readonly cache: PlanCache | undefined,
    readonly document: DocumentNode,
    readonly node: OperationDefinitionNode,
    /** Coerced. */
    readonly variables: Readonly<Record<string, unknown>>,
  ) {
    const bindings = request.bindings();
    this.#facts = factsOf(request.runtime.schema, document, node);
    const { shape, variables: slotted } = shapeVariables(this.#facts.variables, variables, bindings);
    this.#slotted = slotted;
    this.#shape = shape;
    this.#view = this.#viewWith(bindings);
  }

  #viewWith(bindings: Bindings): ViewerState {
    const { caller, restricted } = this.request;
    const who = !restricted ? "open" : caller.viewer ? JSON.stringify(caller.viewer.roles) : "anonymous";
    return { caller, bindings, key: `${this.cache?.idOf(this.node) ?? 0} ${who} ${this.#shape}`, batches: new Map() };
  }

  get #current(): ViewerState {
    const { caller, bindings } = this.#view;
    if (caller !== this.request.caller)
      this.#view = this.#viewWith(bindings.with(CLAIMS, claimsOf(this.request.bindings())));
    return this.#view;
  }

  get bindings(): Bindings {
    return this.#current.bindings;
  }

  /** The batches of fields whose rows came from JavaScript. */
  get batches(): ViewerState["batches"] {
    return this.#current.batches;
  }

  get schema(): GraphQLSchema {
    return this.request.runtime.schema;
  }

  get fragments(): Facts["fragments"] {
    return this.#facts.fragments;
  }

  /** The plan for some fields of the operation. `use` tells apart the plans that the same fields can have. */
  plan(
    fields: readonly object[],
    use: string,
    make: (planner: Planner) => { output: Output; keyed?: Keyed },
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
      access,
      inputs,
      fragments: this.#facts.fragments,
      variables: this.#slotted,
    });
    const plan = { ...make(planner), stages: planner.stages, counted: true };
    const compiled = this.request.runtime.store.reader.compile(plan, this.request.limits);
    const { resolved, findings } = planner;
    const made = { plan, ...compiled, resolved, executes: findings.executes, serves: inputs.finish() };
    if (!findings.failed) this.cache?.add(this.node, key, made);
    return made;
  }
}
