// Works out which changes can alter the result of a plan. Each set of rows in it, also in a rule, a filter or an order,
// depends on one thing: on the rows that have certain values in one field, or else on its whole table. The values come
// from an equality in its own condition, or through its link from the enclosing rows.

import { familyOf } from "../../core/api/members";
import { getOrCreate } from "../../core/common/util";
import { columnOrFieldName } from "../../core/model/fields";
import { baseOf } from "../../core/model/inheritance";
import type { Entity, Field } from "../../core/model/model";
import type { Condition } from "../plan/condition";
import type { DeferredWalk, Output, OutputEntry, ReadPlan, RowOutput } from "../plan/outputs";
import type { RowSet } from "../plan/row-set";
import type { Expression, FieldExpression, FieldPair, Operand, OrderTerm, RowSource, Walk } from "../plan/rows";
import { LINK_TAG } from "../read/markers";
import { readsBeyondRow } from "./own-sql";
import type { LogCoverage } from "./change-log";

export type KeyValues =
  | { readonly kind: "operand"; readonly operand: Operand; readonly isList: boolean }
  /** The values that the returned rows have in a field. The tagged plan's text has them under this index. */
  | { readonly kind: "returned"; readonly index: number };

export interface Dependency {
  /** A base entity whose changes are logged. */
  readonly entity: Entity;
  /** Without it, any change to the table counts. `field` is an index of the log's key fields. */
  readonly key?: { readonly field: number; readonly values: KeyValues };
}

export interface PlanDependencies {
  /** The same plan, with tagged entries that tell the links of the returned rows. */
  readonly tagged: ReadPlan;
  readonly dependencies: readonly Dependency[];
  /** The result can also change without any entry in the log. */
  readonly needsTimer: boolean;
}

/** What is known of the rows that a condition or an output is computed for. */
interface RowFacts {
  /** By column, the values that all rows of the set have one of. */
  readonly fixed: ReadonlyMap<string, KeyValues>;
  /** Set only for rows that are in the result. A row that a filter drops is not, and may still start to match. */
  readonly returned?: (value: FieldExpression) => KeyValues;
}

const NOTHING: RowFacts = { fixed: new Map() };

export function dependenciesOf(plan: ReadPlan, log: LogCoverage): PlanDependencies {
  const analysis = new Analysis(log);
  const { keyed } = plan;
  // Only the fields of rows that the user's code has loaded are read without their table.
  if (keyed && !keyed.rows) return { tagged: plan, dependencies: [], needsTimer: true };
  const output = analysis.output(plan.output, keyed?.rows ? analysis.rows(keyed.rows, NOTHING) : NOTHING);
  return { tagged: { ...plan, output }, dependencies: analysis.dependencies, needsTimer: analysis.needsTimer };
}

class Analysis {
  readonly dependencies: Dependency[] = [];
  needsTimer = false;
  #tags = 0;

  constructor(private readonly log: LogCoverage) {}

  /** Gives the output with the tags that its dependencies need. */
  output(output: Output, known: RowFacts): Output {
    switch (output.kind) {
      case "value":
        this.#expression(output.value, known);
        return output;
      case "row":
        return this.#row(output, known);
      case "object":
        return this.#object(output, known);
      case "required":
        return { ...output, output: this.output(output.output, known) };
      case "guarded":
        this.#condition(output.when, known);
        return { ...output, output: this.output(output.output, known) };
      case "one":
        return { ...output, row: this.output(output.row, this.rows(output.rows, known)) as typeof output.row };
      case "list": {
        const { rows, order, item } = output;
        const inner = this.rows(rows, known);
        if (order.by === "depthFirst") this.output(order.deferred, known);
        this.#order(
          "terms" in order ? order.terms : "siblings" in order ? order.siblings : [],
          order.by === "depthFirst" ? NOTHING : inner,
        );
        return { ...output, item: this.output(item, inner) };
      }
      case "aggregate":
        return { ...output, object: this.#object(output.object, this.rows(output.rows, known)) };
      case "connection": {
        const inner = this.rows(output.rows, known);
        this.#order(output.order, inner);
        return { ...output, object: this.#object(output.object, inner) };
      }
      case "search":
        return { ...output, item: this.#object(output.item, this.rows(output.rows, known)) };
      case "groups": {
        const inner = this.rows(output.rows, known);
        for (const { value } of output.keys) this.#expression(value, inner);
        this.#condition(output.having, inner);
        this.#order(output.order, inner);
        return { ...output, item: this.#object(output.item, inner) };
      }
      case "values":
        this.#order(output.order, known);
        return { ...output, item: this.output(output.item, known) };
      case "page":
        return { ...output, item: this.output(output.item, known) };
      case "deferred":
        this.#deferred(output.deferred);
        return output;
      case "resolver":
        this.needsTimer = true;
        return output;
      case "constant":
      case "failed":
      case "pageField":
      case "searchField":
      case "snippet":
        return output;
    }
  }

  #object<T extends { readonly entries: readonly OutputEntry[] }>(object: T, known: RowFacts): T {
    return {
      ...object,
      entries: object.entries.map(({ key, output }) => ({ key, output: this.output(output, known) })),
    };
  }

  #row(row: RowOutput, { fixed }: RowFacts): RowOutput {
    const tags = new Map<string, OutputEntry & { index: number }>();
    const returned = (value: FieldExpression): KeyValues => {
      const { index } = getOrCreate(tags, columnOrFieldName(value.field), () => ({
        index: this.#tags,
        key: `${LINK_TAG}${this.#tags++}`,
        output: { kind: "value", value } as const,
      }));
      return { kind: "returned", index };
    };
    // An output that the variants share has to stay one object.
    const outputs = new Map<Output, Output>();
    const shapes = row.shapes.map((shape) => {
      const entries = shape.entries.map(({ key, output }) => ({
        key,
        output: getOrCreate(outputs, output, () => this.output(output, { fixed, returned })),
      }));
      return { ...shape, entries };
    });
    // A tag always has an entry after it, so that it can be cut out together with its comma.
    const tagged = shapes.map((shape) =>
      shape.entries.length > 0 ? { ...shape, entries: [...tags.values(), ...shape.entries] } : shape,
    );
    return { ...row, shapes: tagged };
  }

  /** Its rows are read by a plan of their own, whose dependencies are added when it runs. */
  #deferred(deferred: DeferredWalk): void {
    this.#walk(deferred.walk);
    if (deferred.kind !== "descendants") return;
    this.#condition(deferred.where, NOTHING);
    this.#order(deferred.siblingOrder, NOTHING);
  }

  /** Adds the dependencies of a set of rows, and tells what is known of them. */
  rows({ entity, link, where }: RowSet, outer: RowFacts): RowFacts {
    const own = this.#equalities(where);
    const linked = this.#link(link, outer);
    const known = { fixed: new Map([...linked, ...own]) };
    // The steps of a walk cover the rows that it reaches.
    if (link.kind !== "walk") this.#depend(entity, known.fixed);
    this.#condition(where, known);
    return known;
  }

  /** Adds the dependencies of the way to some rows, and gives the values that it fixes. */
  #link(link: RowSource, outer: RowFacts): Map<string, KeyValues> {
    switch (link.kind) {
      case "direct":
        this.#condition(link.open, outer);
        return this.#across(link.pairs, outer);
      case "junction":
        return this.#across(link.pairs, this.rows(link.junction, outer));
      case "subtree":
        this.#walk(link.walk);
        return this.#link(link.link, NOTHING);
      case "walk":
        this.#walk(link.walk);
        break;
      case "call":
      case "nested":
        this.needsTimer = true;
        break;
      case "table":
    }
    return new Map();
  }

  #walk({ step }: Walk): void {
    this.rows(step, NOTHING);
  }

  #across(pairs: readonly FieldPair[], outer: RowFacts): Map<string, KeyValues> {
    const fixed = new Map<string, KeyValues>();
    for (const { near, far } of pairs) {
      this.#expression(far, NOTHING);
      if (near.kind !== "field") continue;
      this.#expression(near, NOTHING);
      if (!this.#areAlike(near.field, far.field)) continue;
      const values = outer.fixed.get(columnOrFieldName(near.field)) ?? outer.returned?.(near);
      if (values) fixed.set(columnOrFieldName(far.field), values);
    }
    return fixed;
  }

  #areAlike(one: Field, other: Field): boolean {
    return this.log.hasOneText(one) && this.log.hasOneText(other) && familyOf(one) === familyOf(other);
  }

  /** The values that a condition allows in some columns, whatever else it says. */
  #equalities(where: Condition): Map<string, KeyValues> {
    const fixed = new Map<string, KeyValues>();
    for (const part of where.kind === "and" ? where.parts : [where]) {
      if (part.kind === "test" && !part.negated && !part.ignoreCase && part.path === undefined) {
        const { value, operator, operand } = part;
        if (value.kind === "field" && (operator === "eq" || operator === "in") && this.log.hasOneText(value.field))
          fixed.set(columnOrFieldName(value.field), { kind: "operand", operand, isList: operator === "in" });
      } else if (part.kind === "exists" && !part.negated && part.rows.link.kind === "direct") {
        // `team: { id: { eq: 7 } }` says as much as `teamId: { eq: 7 }`.
        const inner = this.#equalities(part.rows.where);
        for (const { near, far } of part.rows.link.pairs) {
          const values = inner.get(columnOrFieldName(far.field));
          if (values && near.kind === "field" && this.#areAlike(near.field, far.field))
            fixed.set(columnOrFieldName(near.field), values);
        }
      }
    }
    return fixed;
  }

  #depend(of: Entity, fixed: RowFacts["fixed"]): void {
    const entity = baseOf(of);
    const fields = this.log.keyFields(entity);
    if (!fields) {
      this.needsTimer = true;
      return;
    }
    const choices = fields.flatMap((field, index) => {
      const values = fixed.get(columnOrFieldName(field));
      return values ? { field: index, values, rank: selectivity(field, values) } : [];
    });
    this.dependencies.push({ entity, key: choices.sort((a, b) => b.rank - a.rank)[0] });
  }

  #condition(condition: Condition, known: RowFacts): void {
    switch (condition.kind) {
      case "and":
      case "or":
        for (const part of condition.parts) this.#condition(part, known);
        break;
      case "test":
        this.#expression(condition.value, known);
        break;
      case "exists":
        this.rows(condition.rows, known);
        break;
      case "reached": {
        const starts = { fixed: this.#equalities(condition.start) };
        this.#walk(condition.walk);
        this.#depend(condition.walk.step.entity, starts.fixed);
        this.#condition(condition.start, starts);
        break;
      }
      case "constant":
      case "search":
    }
  }

  #order(terms: readonly OrderTerm[], { fixed }: RowFacts): void {
    for (const { value } of terms) this.#expression(value, { fixed });
  }

  #expression(value: Expression, known: RowFacts): void {
    if (value.kind === "related") {
      this.#expression(value.value, this.rows(value.rows, known));
    } else if (value.kind === "aggregate" && value.fn !== "count") {
      this.#expression(value.of, known);
    } else if (value.kind === "field") {
      if (readsBeyondRow(value.field)) this.needsTimer = true;
      for (const { visible } of [value, ...value.keys]) this.#condition(visible, known);
    }
  }
}

/** Any choice is right. This prefers the one that the fewest changes will match. */
function selectivity(field: Field, values: KeyValues): number {
  const { primaryKey, uniqueKeys, tenant, relations } = field.entity;
  if ([primaryKey, ...uniqueKeys].some((key) => key?.fields.length === 1 && key.fields[0] === field)) return 3;
  if (field === tenant) return 0;
  const isLink = relations.some((relation) => relation.kind === "owner" && relation.fields.includes(field));
  return isLink || values.kind === "returned" ? 2 : 1;
}
