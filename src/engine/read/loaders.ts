import DataLoader from "dataloader";
import { atInput, badInput, defined, EspalierError } from "../../core/common/errors";
import type { Entity, Field, Key, Relation } from "../../core/model/model";
import { claimIn, claimOf, parseClaim } from "../plan/claims";
import { ALWAYS } from "../plan/condition";
import { plainField, testedField } from "../plan/expressions";
import { planInstance, planRelatedInstances } from "../plan/instances";
import { givenKey } from "../plan/lookup";
import type { Keyed, Output, ReadPlan } from "../plan/outputs";
import { tableRows } from "../plan/row-sets";
import type { RequestState } from "../request/request-state";
import { executable } from "./endings";
import { type Instance, textsOf } from "./instances";
import { Planned } from "./planned";
import { readKeyed } from "./read";
import type { KeyTexts } from "./reader";

/** The fields of a row that lead to a relation's rows. */
export function linkFields(relation: Relation): readonly Field[] {
  if (relation.kind === "owner") return relation.fields;
  return relation.kind === "inverse" ? relation.owner.references : relation.near.references;
}

/** A row whatever the rules say, since the user's code has it already. */
export function byPrimaryKey(request: RequestState, entity: Entity): Keyed {
  const fields = defined(entity.primaryKey, `a key of ${entity.name}`).fields.map((field) =>
    plainField(request.runtime.forms, field),
  );
  return { fields, rows: { entity, link: { kind: "table" }, where: ALWAYS } };
}

/** Instances for the user's code, batched, and cached until the request writes. */
export class Loaders {
  constructor(
    private readonly request: RequestState,
    /** Past the access rules. */
    private readonly system: boolean,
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
        fields: key.fields.map((field) => testedField(context, field)),
        rows: tableRows(context, entity),
      };
      return { keyed, output: planInstance(context, entity) };
    });
    return (await loader.load(texts)) as Instance | null;
  }

  async related(instance: Instance, relation: Relation): Promise<unknown> {
    const { entity, name } = relation;
    const { forms } = this.request.runtime;
    const context = this.request.planning(this.system);
    const isOpen = context.access.member(relation, "READ") === ALWAYS;
    const link = isOpen ? textsOf(forms, instance, linkFields(relation)) : undefined;
    const texts = link ?? textsOf(forms, instance, entity.primaryKey?.fields);
    if (!texts)
      throw badInput(`ctx.related needs a ${entity.name} with its key, to find its ${name}. Load or save it first.`);
    const loader = this.#loader(`${entity.name}.${name} ${link ? "link" : "key"}`, () => ({
      keyed: link
        ? { fields: linkFields(relation).map((field) => plainField(forms, field)) }
        : byPrimaryKey(this.request, entity),
      output: planRelatedInstances(context, relation),
    }));
    return (await loader.load(texts)) ?? (relation.list ? [] : null);
  }

  #loader(name: string, make: () => { keyed: Keyed; output: Output }): DataLoader<KeyTexts, unknown, string> {
    const { request } = this;
    return request.cached(`${String(this.system)} ${name}`, () => {
      const plan: ReadPlan = { ...make(), stages: [], counted: false };
      const batch = async (keys: readonly KeyTexts[]) => {
        const texts = await readKeyed(request, plan, request.bindings(), keys);
        return texts.map((text) => this.#instances(executable(request, plan.output, text)));
      };
      return new DataLoader(batch, { cacheKeyFn: (key) => JSON.stringify(key) });
    });
  }

  #instances(value: unknown): unknown {
    if (!Array.isArray(value)) return value instanceof Planned ? value.instance(this.request.runtime) : value;
    const items = value.map((item) => this.#instances(item));
    return items.find((item) => item instanceof EspalierError) ?? items;
  }
}
