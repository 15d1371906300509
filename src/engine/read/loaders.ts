// The DataLoaders behind `ctx.load` and `ctx.related`.

import DataLoader from "dataloader";
import { atInput, badInput, defined, EspalierError } from "../../core/common/errors";
import type { Entity, Field, Key, Relation } from "../../core/model/model";
import { claimIn, claimOf, parseClaim } from "../plan/claims";
import { ALWAYS } from "../plan/condition";
import { comparedField, unrestrictedField } from "../plan/expressions";
import { type IsGranted, planInstance, planRelatedInstances } from "../plan/instances";
import { givenKey } from "../plan/lookup";
import type { KeyedRead, Output, ReadPlan } from "../plan/outputs";
import { rowsWithoutRules, tableRows } from "../plan/row-sets";
import type { RequestState } from "../request/request-state";
import type { Instance } from "../write/instances";
import { textsOf } from "./instances";
import { readKeyed } from "./read";
import type { KeyTexts } from "./reader";
import { parseForExecution, PrefetchedObject } from "./response";

/** The fields of a row by which a relation's rows are found. */
export function joinFields(relation: Relation): readonly Field[] {
  if (relation.kind === "owner") return relation.fields;
  return relation.kind === "inverse" ? relation.owner.references : relation.near.references;
}

/** Looks rows up without their row rules, for rows that the user's code already has. */
export function byPrimaryKey(request: RequestState, entity: Entity): KeyedRead {
  const fields = defined(entity.primaryKey, `a key of ${entity.name}`).fields.map((field) =>
    unrestrictedField(request.runtime.forms, field),
  );
  return { fields, rows: rowsWithoutRules(entity, { kind: "table" }) };
}

/** Tells which fields the role of `@rowSecurity` may select. A computed field may use any column of its row. */
export function grantedFields(request: RequestState, all = false): IsGranted {
  const { model, store } = request.runtime;
  if (all || !model.rowSecurity || !request.restricted) return () => true;
  const { traits } = store.writer(request.session);
  return (field) => {
    const { source, entity } = field;
    if (source.kind === "computed") return entity.fields.every((other) => traits.canSelect(other));
    return traits.canSelect(source.kind === "extra" ? source.in : field);
  };
}

/** Loads instances for the user's code. They are cached until the request writes. */
export class Loaders {
  constructor(
    private readonly request: RequestState,
    /** Whether to skip the access rules. */
    private readonly system: boolean,
    /** Whether to fail on a column that the request's role may not select, and not leave it out. */
    private readonly wholeRows = false,
  ) {}

  /** `given` holds the fields of one whole key. */
  async load(entity: Entity, given: Readonly<Record<string, unknown>>): Promise<Instance | null> {
    const key = givenKey(entity, given);
    const texts = key.fields.map((field) => {
      const form = this.request.runtime.forms.of(field);
      const claim = claimIn(this.request.caller.viewer?.claims ?? {}, claimOf(field));
      const value = given[field.name] ?? (claim === undefined ? undefined : parseClaim(form, claim));
      return value === undefined ? null : atInput([field.name], () => form.toOperand(value));
    });
    return this.byTexts(entity, key, texts);
  }

  async byTexts(entity: Entity, key: Key, texts: KeyTexts): Promise<Instance | null> {
    const loader = this.#loader(`${entity.name} ${key.constraint}`, () => {
      const context = this.request.planning(this.system);
      const keyed = {
        fields: key.fields.map((field) => comparedField(context, field)),
        ignoreCase: key.ignoreCase,
        rows: tableRows(context, entity),
      };
      return {
        keyed,
        output: planInstance(context, entity, grantedFields(this.request, this.system || this.wholeRows)),
      };
    });
    return (await loader.load(texts)) as Instance | null;
  }

  async related(instance: Instance, relation: Relation): Promise<unknown> {
    const { entity, name } = relation;
    const { forms } = this.request.runtime;
    const context = this.request.planning(this.system);
    const isAllowed = context.access.member(relation, "READ") === ALWAYS;
    const link = isAllowed ? textsOf(forms, instance, joinFields(relation)) : undefined;
    const texts = link ?? textsOf(forms, instance, entity.primaryKey?.fields);
    if (!texts)
      throw badInput(`ctx.related needs a ${entity.name} with its key, to find its ${name}. Load or save it first.`);
    const loader = this.#loader(`${entity.name}.${name} ${link ? "link" : "key"}`, () => ({
      keyed: link
        ? { fields: joinFields(relation).map((field) => unrestrictedField(forms, field)) }
        : byPrimaryKey(this.request, entity),
      output: planRelatedInstances(context, relation, grantedFields(this.request, this.system || this.wholeRows)),
    }));
    return (await loader.load(texts)) ?? (relation.list ? [] : null);
  }

  #loader(name: string, make: () => { keyed: KeyedRead; output: Output }): DataLoader<KeyTexts, unknown, string> {
    const { request } = this;
    return request.cached(`${String(this.system)} ${String(this.wholeRows)} ${name}`, () => {
      const plan: ReadPlan = { ...make(), deferredWalks: [], inResponse: false, system: this.system };
      const batch = async (keys: readonly KeyTexts[]) => {
        const texts = await readKeyed(request, plan, request.bindings(), keys);
        return texts.map((text) => this.#instances(parseForExecution(request, plan.output, text)));
      };
      return new DataLoader(batch, { cacheKeyFn: (key) => JSON.stringify(key) });
    });
  }

  #instances(value: unknown): unknown {
    if (!Array.isArray(value)) return value instanceof PrefetchedObject ? value.instance(this.request.runtime) : value;
    const items = value.map((item) => this.#instances(item));
    return items.find((item) => item instanceof EspalierError) ?? items;
  }
}
