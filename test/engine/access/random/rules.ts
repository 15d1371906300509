import { PAIR, relationOf, type Action, type Filter, type Link, type Model, type Relation, type Rule } from "./model";
import { keyOf, linkedTo, targetOf, type Row, type State, type Viewer } from "./rows";

/** Which rows a rule finds when it follows a link, forwards and backwards. */
export interface Sight {
  target(row: Row, link: Link): Row | undefined;
  sources(row: Row, link: Link): Row[];
}

export const sightOf = (state: State): Sight => ({
  target: (row, link) => targetOf(state, link, row[link.name]),
  sources: (row, link) => linkedTo(state, link, row.id),
});

/** What the rules of `checked`, a row of `after`, see so that a write cannot supply its own permission. */
export function priorSight(before: State, after: State, checked: Row): Sight {
  const isNew = (row: Row) => !before.has(keyOf(row));
  const asItWas = (row: Row) => before.get(keyOf(row)) ?? row;
  return {
    target(row, link) {
      const now = targetOf(after, link, after.get(keyOf(row))?.[link.name]);
      if (row === checked || isNew(row) || (now && isNew(now))) return now && asItWas(now);
      return targetOf(before, link, row[link.name]);
    },
    sources: (row, link) => linkedTo(isNew(row) ? after : before, link, row.id).map(asItWas),
  };
}

function related(sight: Sight, row: Row, { kind, link, far }: Relation): Row[] {
  if (kind === "link") return [sight.target(row, link) ?? []].flat();
  const sources = sight.sources(row, link);
  return far ? sources.flatMap((pair) => sight.target(pair, far) ?? []) : sources;
}

function walk(sight: Sight, start: Row, relation: Relation): Row[] {
  const found = new Set(related(sight, start, relation));
  for (const row of found) for (const next of related(sight, row, relation)) found.add(next);
  return [...found];
}

export type Rules = ReturnType<typeof rulesFor>;

/** The rules of a model, as they are for one viewer. */
export function rulesFor(model: Model, viewer: Viewer) {
  const hasRole = (roles: string[] = []) => roles.some((role) => viewer?.roles.includes(role));

  /** `negated` is for a claim that the token lacks, which must count against the row under any number of NOTs. */
  function matches(filter: Filter | undefined, row: Row, sight: Sight, negated = false): boolean {
    const test = (inner: Filter, other = row, flip = false) => matches(inner, other, sight, negated !== flip);
    const quantify = ({ some, every, none }: Filter, rows: Row[]) =>
      every
        ? rows.every((other) => test(every, other))
        : rows.some((other) => test(some ?? none, other, !!none)) === !none;
    const tree = (name: string) => walk(sight, row, relationOf(model, "Folder", name)!);

    return Object.entries(filter ?? {}).every(([key, inner]) => {
      if (key === "AND") return inner.every((part: Filter) => test(part));
      if (key === "OR") return inner.some((part: Filter) => test(part));
      if (key === "NOT") return !test(inner, row, true);
      if (key === "_rule") return test(model.types[row.table].named[inner]);
      if (key === "within") return [row, ...tree("parent")].some((node) => test(inner, node));
      if (key === "ancestors") return quantify(inner, tree("parent"));
      if (key === "descendants") return quantify(inner, tree("children"));
      const relation = relationOf(model, row.table, key);
      if (relation) {
        const toOne = relation.kind === "link" || relation.link.unique;
        return quantify(toOne ? { some: inner } : inner, related(sight, row, relation));
      }
      const [[operator, given]] = Object.entries<Filter>(inner);
      const operand = given._claim ? viewer?.claims[given._claim] : given;
      const value = row[key];
      if (operand === undefined) return negated;
      if (operator === "isNull") return (value === null) === operand;
      if (operator === "lte") return value !== null && value <= operand;
      return (value === operand) === (operator === "eq");
    });
  }

  /** The rules that could let this viewer act on a type's rows, or on one field of them. */
  function candidates(type: string, field: string | undefined, action: Action): Rule[] {
    const own = field ? model.types[type].fields[field].rules : model.types[type].rules;
    if (field && own.length === 0) return [{ to: [action] }];
    return [...model.schemaRules, ...own].filter(
      (rule) => rule.to.includes(action) && (rule.public || (viewer && (!rule.roles || hasRole(rule.roles)))),
    );
  }

  function meetsRequire(row: Row, sight: Sight) {
    const { require } = model.types[row.type];
    return !require || hasRole(require.except) || matches(require.where, row, sight);
  }

  function allows(action: Action, row: Row, sight: Sight, field?: string) {
    if (!field && !meetsRequire(row, sight)) return false;
    return candidates(row.type, field, action).some(({ where }) => matches(where, row, sight));
  }

  function allowsUpdate(old: Row, oldSight: Sight, row: Row, sight: Sight, field?: string) {
    if (!field && !(meetsRequire(old, oldSight) && meetsRequire(row, sight))) return false;
    const rules = candidates(row.type, field, "UPDATE");
    const held = rules.filter(({ where }) => matches(where, old, oldSight));
    if (held.some(({ after }) => after && matches(after, row, sight))) return true;
    return held.some(({ after }) => !after) && rules.some(({ where, after }) => !after && matches(where, row, sight));
  }

  /** Whether the viewer can read a row, or one field of it. */
  function reads(state: State, row: Row, field?: string): boolean {
    if (row.table === PAIR) return seesPair(state, row);
    const sight = sightOf(state);
    return allows("READ", row, sight) && (!field || allows("READ", row, sight, field));
  }

  function seesPair(state: State, pair: Row) {
    const ends = model.relations.filter(({ far }) => far?.owner === pair.table);
    return ends.every(({ link, name }) => reads(state, targetOf(state, link, pair[link.name])!, name));
  }

  /** Whether a row, or a junction's row, is in a collection as far as the viewer can tell. */
  function seesIn(state: State, row: Row, { kind, link }: Relation) {
    return kind === "pairs" ? seesPair(state, row) && reads(state, row) : reads(state, row, link.name);
  }

  return { matches, candidates, meetsRequire, allows, allowsUpdate, reads, seesIn };
}
