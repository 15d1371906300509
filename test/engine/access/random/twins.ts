import type { Random } from "./random";
import { isJunction, linksOf, PAIR, relationOf, type Model } from "./model";
import { judge, type Case } from "./reference";
import type { Route } from "./routes";
import {
  applied,
  constraintError,
  keyOf,
  NUMBERS,
  OWNERS,
  randomRow,
  rowsOf,
  targetOf,
  type Row,
  type State,
  type Step,
  type Viewer,
} from "./rows";
import { priorView, rulesFor, viewOf, type RowView } from "./rules";

/** An `_increment` of it is out of range. */
const LARGEST_INT = 2 ** 31 - 1;

/** All that a viewer can read. */
export function readable(model: Model, state: State, viewer: Viewer): State {
  const { allows, reads } = rulesFor(model, viewer);
  const view = viewOf(state);
  const shown = (row: Row) =>
    Object.entries(row).filter(([field]) => !model.types[row.type]?.fields[field] || allows("READ", row, view, field));
  const rows = [...state].filter(([, row]) => reads(state, row));
  return new Map(rows.map(([key, row]) => [key, Object.fromEntries(shown(row)) as Row]));
}

/**
 * The outcomes of the rules' filters that a change may meet. Those of rules without a filter are left out on purpose:
 * whether such a rule is asked at all must not depend on a secret.
 */
function outcomes({ model, before, viewer, steps }: Case, rows: string[]) {
  const { matches } = rulesFor(model, viewer);
  const after = applied(model, before, steps);

  function of(key: string, field?: string) {
    const [old, row] = [before.get(key), after.get(key)];
    const type = model.types[(old ?? row)?.type ?? ""];
    if (!type) return [];
    const rules = field
      ? type.fields[field].rules
      : [type, ...Object.values(type.fields)].flatMap(({ rules }) => rules);
    const filters = [type.require?.where, ...rules.flatMap((rule) => [rule.where, rule.after])].filter(Boolean);
    const test = (seen: Row, view: RowView) => filters.map((filter) => matches(filter, seen, view));
    return [
      ...(old ? test(old, viewOf(before)) : []),
      ...(row ? [...test(row, viewOf(after)), ...test(row, priorView(before, after, row))] : []),
    ];
  }

  // The collection that a row leaves guards its link, though the viewer may not know whose it is.
  const left = steps.flatMap((step) =>
    linksOf(model, step.table).map((link) => {
      const holder = link.name in step.values && targetOf(before, link, before.get(keyOf(step))?.[link.name]);
      const { rules } = model.types[link.target].fields[link.inverse] ?? { rules: [] };
      return holder && rules.some(({ where, after }) => where || after) ? of(keyOf(holder), link.inverse) : [];
    }),
  );
  // No write may store a cycle, so CYCLE has to tell of one that runs through hidden nodes.
  return JSON.stringify([rows.map((key) => of(key)), left, constraintError(model, after) === "CYCLE"]);
}

/** The rows that a change names, or that are linked to those. */
function nearby({ model, before, steps }: Case): Row[] {
  const after = applied(model, before, steps);
  const named = steps.flatMap((step) => [
    keyOf(step),
    ...linksOf(model, step.table).flatMap((link) =>
      [before, after].map((state) => keyOf({ table: link.target, id: state.get(keyOf(step))?.[link.name] })),
    ),
  ]);
  return [...new Set(named)].flatMap((key) => before.get(key) ?? []);
}

/** Other rows that look the same to the viewer, and on which the rules come out the same; and how they differ. */
export function twinOf(random: Random, change: Case): { twin: State; differences: string[] } {
  const { chance, pick } = random;
  const { model, before, viewer, steps } = change;
  const seen = readable(model, before, viewer);
  const near = nearby(change);
  const judged = [
    ...near.map(keyOf).filter((key) => seen.has(key)),
    ...steps.map(keyOf).filter((key) => !before.has(key)),
  ];
  const look = (state: State) => JSON.stringify([...readable(model, state, viewer)].sort());
  const [looks, results] = [look(before), outcomes(change, judged)];
  const differences = new Set<string>();
  let twin = before;

  function attempt(difference: string, next: State) {
    if (
      constraintError(model, next) ||
      outcomes({ ...change, before: next }, judged) !== results ||
      look(next) !== looks
    )
      return;
    twin = next;
    differences.add(difference);
  }

  function alter(row: Row, field: string) {
    const link = relationOf(model, row.table, field)?.link;
    const values = link
      ? [null, ...rowsOf(twin, link.target).map(({ id }) => id)]
      : { owner: OWNERS, n: [...NUMBERS, LARGEST_INT], version: [1, 2, 3, 4] }[field]!;
    // The value that the change writes would make it no change at all, and the largest would overflow.
    const written = steps.find((step) => keyOf(step) === keyOf(row))?.values[field];
    const aimed = field === "n" && Number(written) > Number(row.n) && chance(60) ? LARGEST_INT : written;
    const value = aimed !== undefined && chance(75) ? aimed : pick(values.filter((other) => other !== row[field]));
    const kind = !seen.has(keyOf(row)) ? "hidden row's value" : link ? "unreadable link" : "unreadable field";
    if (value !== row[field]) attempt(kind, new Map(twin).set(keyOf(row), { ...row, [field]: value }));
  }

  function add(beside: Row) {
    const link = pick(model.links.filter(({ target }) => target === beside.table));
    if (!link) return;
    const row = randomRow(random, model, twin, link.owner, 6 + random.below(3));
    if (!isJunction(row.table)) row[link.name] = beside.id;
    // A second row with the key of a new one is a CONFLICT, but an existing pair is not.
    const taken = twin.has(keyOf(row)) || (row.table !== PAIR && steps.some((step) => keyOf(step) === keyOf(row)));
    if (!taken && Object.values(row).every((value) => !Number.isNaN(value)))
      attempt("hidden row added", new Map(twin).set(keyOf(row), row));
  }

  const others = [...before.values()].filter(() => chance(12));
  for (const row of new Set([...near, ...others])) {
    const shown = seen.get(keyOf(row));
    if (!shown && chance(50))
      attempt("hidden row removed", applied(model, twin, [{ ...row, action: "DELETE", values: {} }]));
    for (const field of Object.keys(row)) {
      const now = twin.get(keyOf(row));
      const isKey =
        !model.types[row.type]?.fields[field] || (isJunction(row.table) && !!relationOf(model, row.table, field));
      if (now && !isKey && !(shown && field in shown) && chance(90)) alter(now, field);
    }
    if (near.includes(row) && twin.has(keyOf(row))) add(row);
  }
  for (const step of steps.filter(({ table, action }) => table === PAIR && action === "CREATE")) {
    attempt("hidden row added", applied(model, twin, [step]));
  }
  return { twin, differences: [...differences] };
}

/** The kinds of hidden value that a change involves. */
export function secretsInvolved(change: Case): string[] {
  const { model, before, viewer, steps } = change;
  const { reads } = rulesFor(model, viewer);
  const written = steps.flatMap((step) => {
    const row = before.get(keyOf(step));
    if (!row || !reads(before, row)) return [];
    const fields =
      step.action === "DELETE" ? linksOf(model, step.table).map(({ name }) => name) : Object.keys(step.values);
    const unreadable = [...fields, "version"].filter((field) => field in row && !reads(before, row, field));
    return unreadable.map(
      (field) => `${relationOf(model, row.table, field) ? "link" : field} ${step.values[field] === null}`,
    );
  });
  return [...written, ...(nearby(change).some((row) => !reads(before, row)) ? ["row"] : [])];
}

export const LEAK_KINDS = ["overflow", "other version", "no change", "not a member", "no such row"];

/** The ways in which a route would tell the twins apart, if only the check against that were missing. */
export function possibleLeaks(change: Case, twin: State, route: Route): string[] {
  const { reasons } = judge(change, route);
  const only = reasons.size === 1 && [...reasons][0];
  const other = (row: { table: string; id: number }) => twin.get(keyOf(row));
  const read = only === "unreadable field" ? route.read : [];
  const left = only === "hidden row" ? route.moved.filter(({ leaves }) => leaves) : [];
  const idle = ({ values, ...step }: Step) =>
    other(step)?.version && Object.entries(values).every(([field, value]) => other(step)![field] === value);
  const isSet = [
    read.some(({ row, field }) => field === "n" && other(row)?.n === LARGEST_INT),
    read.some(({ row, field }) => field === "version" && other(row)?.version !== row.version),
    reasons.size === 0 && change.steps.some((step) => step.action === "UPDATE" && idle(step)),
    route.named.every((row) => rulesFor(change.model, change.viewer).reads(change.before, row)) &&
      left.some(({ row, relation: { link } }) => other(row)?.[link.name] !== row[link.name]),
    only === "hidden row" && route.named.some((row) => !other(row)),
  ];
  return LEAK_KINDS.filter((_, index) => isSet[index]);
}
