import { PAIR, relationOf, type Action, type Filter, type Link, type Model, type Relation, type Rule } from "./model";
import { keyOf, linkedTo, targetOf, type Row, type State, type Viewer } from "./rows";

/** Which rows a rule finds when it follows a link, forwards and backwards. */
export interface RowView {
  target(row: Row, link: Link): Row | undefined;
  sources(row: Row, link: Link): Row[];
}

export const viewOf = (state: State): RowView => ({
  target: (row, link) => targetOf(state, link, row[link.name]),
  sources: (row, link) => linkedTo(state, link, row.id),
});

/** What the rules of `checked`, a row of `after`, see so that a write cannot supply its own permission. */
export function priorView(before: State, after: State, checked: Row): RowView {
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

function related(view: RowView, row: Row, { kind, link, far }: Relation): Row[] {
  if (kind === "link") return [view.target(row, link) ?? []].flat();
  const sources = view.sources(row, link);
  return far ? sources.flatMap((pair) => view.target(pair, far) ?? []) : sources;
}

function walk(view: RowView, start: Row, relation: Relation): Row[] {
  const found = new Set(related(view, start, relation));
  for (const row of found) for (const next of related(view, row, relation)) found.add(next);
  return [...found];
}

export type Rules = ReturnType<typeof rulesFor>;

/** The rules of a model, as they are for one viewer. */
export function rulesFor(model: Model, viewer: Viewer) {
  const hasRole = (roles: string[] = []) => roles.some((role) => viewer?.roles.includes(role));

  /** `negated` is for a claim that the token lacks, which must count against the row under any number of NOTs. */
  function matches(filter: Filter | undefined, row: Row, view: RowView, negated = false): boolean {
    const test = (inner: Filter, other = row, flip = false) => matches(inner, other, view, negated !== flip);
    const quantify = ({ some, every, none }: Filter, rows: Row[]) =>
      every
        ? rows.every((other) => test(every, other))
        : rows.some((other) => test(some ?? none, other, !!none)) === !none;
    const tree = (name: string) => walk(view, row, relationOf(model, "Folder", name)!);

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
        return quantify(toOne ? { some: inner } : inner, related(view, row, relation));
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

  function meetsRequire(row: Row, view: RowView) {
    const { require } = model.types[row.type];
    return !require || hasRole(require.except) || matches(require.where, row, view);
  }

  function allows(action: Action, row: Row, view: RowView, field?: string) {
    if (!field && !meetsRequire(row, view)) return false;
    return candidates(row.type, field, action).some(({ where }) => matches(where, row, view));
  }

  function allowsUpdate(old: Row, oldSight: RowView, row: Row, view: RowView, field?: string) {
    if (!field && !(meetsRequire(old, oldSight) && meetsRequire(row, view))) return false;
    const rules = candidates(row.type, field, "UPDATE");
    const held = rules.filter(({ where }) => matches(where, old, oldSight));
    if (held.some(({ after }) => after && matches(after, row, view))) return true;
    return held.some(({ after }) => !after) && rules.some(({ where, after }) => !after && matches(where, row, view));
  }

  /** Whether the viewer can read a row, or one field of it. */
  function reads(state: State, row: Row, field?: string): boolean {
    if (row.table === PAIR) return seesPair(state, row);
    const view = viewOf(state);
    return allows("READ", row, view) && (!field || allows("READ", row, view, field));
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
