// A write cannot supply its own permission. So a rule must also hold when each row that it reaches through a relation,
// and that existed before, is seen as it was then. A new row counts only beneath another new row, or as the target of
// a link that the write sets.
//
// The database cannot show that mixture, so a rule is taken apart along the ChangeSet's links. The parts about stored
// rows are tested before the write, those about new rows after it, and the answers are combined here.

import { addTo, getOrCreate } from "../../../core/common/util";
import { sameFields } from "../../../core/model/fields";
import type { Entity, Field } from "../../../core/model/model";
import {
  ALWAYS,
  type Condition,
  NEVER,
  not,
  or,
  type ExistsCondition,
  type ReachedCondition,
} from "../../plan/condition";
import { type DirectLink, type FieldPair, reversed } from "../../plan/rows";
import { exists, narrowed, rowsWithoutRules, withLink } from "../../plan/row-set";
import { type Change, type LinkChange, isChange } from "../changes/change-set";
import { type CellOf, readFields, textOf } from "../rows";
import type { WriteScope } from "../scope";
import { joinKey, sameText, type Texts } from "../texts";
import type { Command, Text } from "../writer";
import { FAILS, type ConditionTests, type Verdict } from "./condition-tests";
import { baseOf } from "../../../core/model/inheritance";

/** A node of a boolean formula whose leaves are verdicts. Formulas share nodes, and may be very deep. */
class Term {
  #value: boolean | undefined;
  #entered = false;

  private constructor(
    readonly parts: Term[],
    private readonly combine: (values: readonly boolean[]) => boolean,
  ) {}

  static of(verdict: Verdict): Term {
    return new Term([], verdict);
  }

  static any(parts: Term[]): Term {
    return new Term(parts, (values) => values.includes(true));
  }

  static all(parts: Term[]): Term {
    return new Term(parts, (values) => !values.includes(false));
  }

  static not(part: Term): Term {
    return new Term([part], ([value]) => !value);
  }

  /** Evaluates without recursion. A term that depends on itself, as in a tree with a cycle, counts as false there. */
  evaluate(): boolean {
    const stack: Term[] = [this];
    for (let term = stack.at(-1); term; term = stack.at(-1)) {
      if (term.#entered) {
        term.#value ??= term.combine(term.parts.map((part) => part.#value ?? false));
        stack.pop();
      } else {
        term.#entered = true;
        for (const part of term.parts) if (!part.#entered) stack.push(part);
      }
    }
    return this.#value ?? false;
  }
}

/** The link fields of some rows as the database stored them, which a default or a trigger may have set. */
export type StoredLinks = ReadonlyMap<Change, Texts>;

/** Which of a row's own values count: those it has after the write, or for a stored row that a rule reaches, before. */
type Moment = "before" | "after";

/** A link that a rule follows to a stored row, with the values that it is expected to have. */
interface FollowedLink {
  readonly fields: readonly Field[];
  readonly texts: readonly (Text | undefined)[];
  readonly isMissing: Verdict;
}

export class PriorState {
  readonly #terms = { before: new Map<Change, Map<Condition, Term>>(), after: new Map<Change, Map<Condition, Term>>() };
  readonly #unexpanded: (() => void)[] = [];
  readonly #followed = new Map<Change, FollowedLink[]>();
  readonly #stored = new Map<Change, Texts>();
  /** For each new row, the changes that link to it. */
  readonly #linkedFrom = new Map<Change, { readonly row: Change; readonly link: LinkChange }[]>();
  /** The stored rows that get a link to a new one. */
  readonly #relinked: Change[];
  readonly #relinkedByKey = new Map<string, Map<string, Change>>();

  constructor(
    private readonly scope: WriteScope,
    changes: readonly Change[],
    private readonly before: ConditionTests,
    private readonly after: ConditionTests,
    private readonly storedLinks?: StoredLinks,
  ) {
    for (const row of changes) {
      for (const link of row.links) if (isNew(link.target)) addTo(this.#linkedFrom, link.target, { row, link });
    }
    this.#relinked = changes.filter((row) => row.action === "UPDATE" && hasNewTarget(row));
  }

  holds(row: Change, condition: Condition): Verdict {
    if (!crossesRelations(condition)) return this.after.test(row, condition);
    const term = this.#term(row, condition, "after");
    for (let expand = this.#unexpanded.pop(); expand; expand = this.#unexpanded.pop()) expand();
    return () => term.evaluate();
  }

  get linkedRows(): Change[] {
    return [...this.#followed.keys()];
  }

  /** Reads back the links that were followed. */
  readLinks(cellOf: CellOf): Command[] {
    return readFields(
      this.#followed.keys(),
      (_, rows) => [...new Set(rows.flatMap((row) => this.#followed.get(row) ?? []).flatMap((link) => link.fields))],
      (row, texts) => this.#stored.set(row, texts),
      cellOf,
    );
  }

  changedLinks(): StoredLinks | undefined {
    const isAsExpected = (row: Change, { fields, texts, isMissing }: FollowedLink): boolean =>
      isMissing() ||
      fields.every((field, index) => sameText(this.scope, field, texts[index], this.#stored.get(row)?.[field.name]));
    const same = [...this.#followed].every(
      ([row, links]) => !this.#stored.has(row) || links.every((link) => isAsExpected(row, link)),
    );
    return same ? undefined : this.#stored;
  }

  /** Terms are expanded later, one at a time, since a chain of new rows may be too long for the stack. */
  #term(row: Change, condition: Condition, moment: Moment): Term {
    return getOrCreate(
      getOrCreate(this.#terms[moment], row, () => new Map()),
      condition,
      () => {
        const term = Term.any([]);
        this.#unexpanded.push(() => term.parts.push(this.#expand(row, condition, moment)));
        return term;
      },
    );
  }

  #expand(row: Change, condition: Condition, moment: Moment): Term {
    const isWhole = !crossesRelations(condition) || (moment === "before" && !hasNewTarget(row));
    if (isWhole || condition.kind === "constant" || condition.kind === "test" || condition.kind === "search")
      return Term.of(this[moment].test(row, condition));
    if ("parts" in condition) {
      const parts = condition.parts.map((part) => this.#term(row, part, moment));
      return condition.kind === "and" ? Term.all(parts) : this.#either(parts);
    }
    if (condition.negated) return Term.not(this.#term(row, getOrCreate(opposites, condition, not), moment));
    if (condition.kind === "reached") return this.#term(row, getOrCreate(unfolded, condition, oneStep), moment);
    const { link } = condition.rows;
    if (link.kind === "direct" && !link.many) return this.#toOne(row, condition, link, moment);
    if (!isNew(row)) return Term.of(this.before.test(row, condition));
    if (link.kind === "direct") return this.#beneath(row, condition, link);
    return this.#term(row, getOrCreate(unfolded, condition, throughJunction), moment);
  }

  #toOne(row: Change, condition: ExistsCondition, { pairs }: DirectLink, moment: Moment): Term {
    const { entity, where } = condition.rows;
    const fields = nearFields(pairs);
    const link = row.links.find(
      ({ relation }) => sameFields(relation.fields, fields) && sameTable(relation.target, entity),
    );
    if (link && isNew(link.target)) return this.#term(link.target, where, "after");
    if (moment === "before") return Term.of(this.before.test(row, condition));

    const known = this.storedLinks?.get(row);
    const texts = fields.map((field) => (known ? known[field.name] : this.#expected(row, field)));
    const key = texts.filter((text) => typeof text === "string");
    const references = pairs.map(({ far }) => far.field);
    const isWhole = key.length === fields.length;
    // A target that is not there before the write, though the row links to it afterwards, is one that a trigger makes.
    const exists = known && isWhole ? this.before.testKey(entity, references, key, ALWAYS, true) : undefined;
    const isMissing = exists ? () => !exists() : FAILS;
    addTo(this.#followed, row, { fields, texts, isMissing });
    if (!isWhole) return Term.of(FAILS);
    const relinked = this.#relinkedAt(entity, references, key);
    if (relinked) return this.#term(relinked, where, "before");
    const held = Term.of(this.before.testKey(entity, references, key, where, true));
    return exists ? Term.any([held, Term.all([Term.of(isMissing), Term.of(this.after.test(row, condition))])]) : held;
  }

  #expected(row: Change, field: Field): Text | undefined {
    const text = textOf(this.scope, row, field);
    return text === undefined && !field.default && !this.scope.writer.traits.hasDefault(field) ? null : text;
  }

  /** Tests a to-many condition of a new row on the rows that link to it. */
  #beneath(row: Change, condition: ExistsCondition, { pairs }: DirectLink): Term {
    const { entity, where } = condition.rows;
    const fields = pairs.map(({ far }) => far.field);
    const members = (this.#linkedFrom.get(row) ?? [])
      .filter(({ row: member, link }) => sameTable(member.entity, entity) && sameFields(link.relation.fields, fields))
      .map((found) => found.row)
      .filter((member) => member.entity === entity || baseOf(entity) === entity);
    // If it holds now, but for none of these, then it holds for a row that a trigger has put there.
    const others = Term.all([
      Term.of(this.after.test(row, condition)),
      Term.not(Term.any(members.map((member) => Term.of(this.after.test(member, where))))),
    ]);
    const ofMembers = members.map((member) => this.#term(member, where, isNew(member) ? "after" : "before"));
    return Term.any([this.#either(ofMembers), others]);
  }

  /** A cached plan needs each of its tests to pass, so a write that meets only some of these would run twice. */
  #either(parts: Term[]): Term {
    if (parts.length > 1) this.scope.recording?.dependsOnValues();
    return Term.any(parts);
  }

  #relinkedAt(entity: Entity, fields: readonly Field[], key: readonly Text[]): Change | undefined {
    if (this.#relinked.length === 0) return undefined;
    const byKey = getOrCreate(this.#relinkedByKey, [entity.name, ...fields.map(({ name }) => name)].join(), () => {
      const rows = this.#relinked.filter((row) => sameTable(row.entity, entity));
      return new Map(rows.map((row) => [joinKey(fields.map(({ name }) => row.stored?.[name])), row]));
    });
    return byKey.get(joinKey(key));
  }
}

function isNew(row: LinkChange["target"]): row is Change & { state: "new" } {
  return isChange(row) && row.state === "new";
}

function hasNewTarget({ links }: Change): boolean {
  return links.some(({ target }) => isNew(target));
}

function sameTable(one: Entity, other: Entity): boolean {
  return baseOf(one) === baseOf(other);
}

function nearFields(pairs: readonly FieldPair[]): Field[] {
  return pairs.flatMap(({ near }) => (near.kind === "field" ? near.field : []));
}

function crossesRelations(condition: Condition): boolean {
  return "parts" in condition
    ? condition.parts.some(crossesRelations)
    : condition.kind === "exists" || condition.kind === "reached";
}

// Derived conditions are kept, so that their statements are compiled once.
const opposites = new WeakMap<Condition, Condition>();
const unfolded = new WeakMap<Condition, Condition>();

/** A many-to-many relation as its two steps: to the junction's rows, and from each to its far row. */
function throughJunction(condition: Condition): Condition {
  if (condition.kind !== "exists" || condition.rows.link.kind !== "junction") throw new Error("Expected a junction.");
  const { junction, pairs } = condition.rows.link;
  const far = withLink(condition.rows, { kind: "direct", pairs, many: false, indexed: true, open: ALWAYS });
  return exists(narrowed(junction, exists(far)));
}

/** A walk reaches a node if it starts there, or if it reaches the node one step before. */
function oneStep(condition: Condition): Condition {
  const { walk, start, inclusive } = condition as ReachedCondition;
  const { entity, link } = walk.step;
  const where = inclusive ? condition : { ...(condition as ReachedCondition), inclusive: true };
  const previous = exists(rowsWithoutRules(entity, reversed(link), where));
  return or(inclusive ? start : NEVER, previous);
}
