import { linksOf, PAIR, VARIANTS, type Link, type Model, type Relation } from "./model";
import type { RouteInfo } from "./routes";
import { applied, constraintError, keyOf, targetOf, type Row, type State, type Step, type Viewer } from "./rows";
import { priorView, rulesFor, viewOf, type RowView } from "./rules";

/** One change, by one viewer. */
export interface Case {
  model: Model;
  before: State;
  viewer: Viewer;
  steps: Step[];
}

const DENIED = ["FORBIDDEN", "UNAUTHENTICATED"];
// An assigned key that finds no row is NOT_FOUND where the client cannot create one.
const NOT_IN_API = ["BAD_USER_INPUT", "GRAPHQL_VALIDATION_FAILED", "NOT_FOUND"];

/** The reasons to refuse a write, with the codes that may report each. */
export const CODES = {
  "row rule": DENIED,
  "field rule": DENIED,
  "link rule": DENIED,
  "collection rule": DENIED,
  "other end's rule": DENIED,
  "own permission": DENIED,
  "unreadable field": DENIED,
  "unreadable result": DENIED,
  "hidden row": ["NOT_FOUND", "CONFLICT", ...DENIED],
  "read-only": NOT_IN_API,
  "read-only other end": NOT_IN_API,
  omitted: [...DENIED, ...NOT_IN_API],
  STALE: ["STALE"],
  CYCLE: ["CYCLE"],
  IN_USE: ["IN_USE"],
  CONFLICT: ["CONFLICT"],
};

type Reason = keyof typeof CODES;

export interface Verdict {
  /** Empty if the write is allowed. */
  reasons: Set<Reason>;
  /** Reasons on which the manual is silent: either verdict is taken. */
  doubts: Set<Reason>;
  /** Whether some rule holds only thanks to a row that the write creates. */
  needsNewRows: boolean;
  after: State;
}

const BARE: RouteInfo = { by: "client", named: [], read: [], through: [], moved: [] };

/** What the manual says of a change. The route matters only where the manual says that it does. */
export function judge({ model, before, viewer, steps }: Case, route = BARE): Verdict {
  const after = applied(model, before, steps);
  const verdict: Verdict = { reasons: new Set(), doubts: new Set(), needsNewRows: false, after };
  const rules = rulesFor(model, viewer);
  const [oldSight, newSight] = [viewOf(before), viewOf(after)];
  const isNew = (row: { table: string; id: number }) => !before.has(keyOf(row));
  const guardOf = (row: Row, field: string) => model.types[row.type].fields[field];
  let noted = verdict.reasons;

  function doubt(check: () => void) {
    noted = verdict.doubts;
    check();
    noted = verdict.reasons;
  }

  function needRule(reason: Reason, of: { table: string; id: number }, field?: string) {
    const [old, row] = [before.get(keyOf(of))!, after.get(keyOf(of))];
    if (!row) return void (rules.allows("DELETE", old, oldSight) || noted.add(reason));
    const holds = (view: RowView) =>
      old ? rules.allowsUpdate(old, oldSight, row, view, field) : rules.allows("CREATE", row, view, field);
    const prior = priorView(before, after, row);
    if (!holds(newSight)) noted.add(reason);
    else if (!holds(prior)) noted.add("own permission");
    else verdict.needsNewRows ||= !holds(withoutNewRows(prior, isNew));
  }

  function needRow(row: Row, action: Step["action"]) {
    if (route.by === "client" && model.types[row.type].omit.includes(action)) noted.add("omitted");
    needRule("row rule", row);
  }

  function needWritable(reason: Reason, row: Row, field: string) {
    if (route.by === "client" && guardOf(row, field).readOnly) noted.add(reason);
  }

  const namesWrites = (row: Row, field: string) =>
    guardOf(row, field).rules.some(({ to }) => to.includes("CREATE") || to.includes("UPDATE"));

  function checkLink(step: Step, row: Row, link: Link) {
    const old = before.get(keyOf(step));
    const isFirst = !old && link.required;
    const implied = route.moved.some((move) => keyOf(move.row) === keyOf(step) && move.relation.link === link);
    const asPair = route.moved.some((move) => keyOf(move.row) === keyOf(step) && move.relation.far);
    if (!(isFirst && (implied || asPair))) needWritable("read-only", row, link.name);
    needRule("link rule", row, link.name);
    for (const id of [old?.[link.name], row[link.name]]) {
      const target = targetOf(after, link, id);
      if (!target) continue;
      if (!isFirst) needWritable("read-only other end", target, link.inverse);
      if (namesWrites(target, link.inverse)) needRule("other end's rule", target, link.inverse);
    }
  }

  function checkPair(pair: Row) {
    const asPair = route.moved.some((move) => keyOf(move.row) === keyOf(pair) && move.relation.far);
    for (const { link, name } of model.relations.filter(({ far }) => far?.owner === pair.table)) {
      const end = targetOf(after, link, pair[link.name])!;
      if (asPair) needWritable("read-only other end", end, name);
      if (asPair || namesWrites(end, name)) needRule("other end's rule", end, name);
    }
  }

  function checkStep(step: Step) {
    const old = before.get(keyOf(step));
    const row = after.get(keyOf(step)) ?? old!;
    if (step.action !== "UPDATE") checkPair(row);
    if (step.table === PAIR) return;
    needRow(row, step.action);
    for (const [field, value] of Object.entries(step.values)) {
      const link = linksOf(model, step.table).find(({ name }) => name === field);
      if (!link) {
        needWritable("read-only", row, field);
        needRule("field rule", row, field);
      } else if (old?.[field] === value) doubt(() => checkLink(step, row, link));
      else checkLink(step, row, link);
    }
  }

  /** Taking rows out of a collection tells which are in it. */
  function needReadableLinks({ kind, from, to, name, opposite }: Relation) {
    const hasRule = (table: string, field?: string) =>
      (table === "Item" ? VARIANTS : [table]).map((type) => rules.candidates(type, field, "READ").length > 0);
    const needed = [hasRule(to, opposite), ...(kind === "pairs" ? [hasRule(from, name)] : [])];
    if (needed.some((types) => !types.includes(true))) noted.add("unreadable field");
    else if (needed.flat().includes(false)) doubt(() => noted.add("unreadable field"));
  }

  function checkRoute() {
    for (const row of route.named) if (!rules.reads(before, row)) noted.add("hidden row");
    for (const { row, field } of route.read) if (!rules.reads(before, row, field)) noted.add("unreadable field");
    for (const { holder, relation, takesOut } of route.through) {
      needRow(holder, isNew(holder) ? "CREATE" : "UPDATE");
      needWritable("read-only", holder, relation.name);
      needRule("collection rule", holder, relation.name);
      if (takesOut) needReadableLinks(relation);
    }
    for (const { row, relation, leaves } of route.moved) {
      if (leaves && !rules.seesIn(before, row, relation)) noted.add("hidden row");
    }
    const result = route.returns && after.get(keyOf(route.returns));
    if (result && !rules.reads(after, result)) noted.add("unreadable result");
    if (route.stale) noted.add("STALE");
  }

  const flaw = constraintError(model, after);
  if (flaw) noted.add(flaw);
  if (route.by !== "manager") {
    steps.forEach(checkStep);
    checkRoute();
  }

  const changed = [...steps, ...route.through.map(({ holder }) => holder)].filter((row) => !isNew(row));
  for (const key of new Set(changed.map(keyOf))) {
    const row = after.get(key);
    if (row?.version) row.version = Number(row.version) + 1;
  }
  return verdict;
}

function withoutNewRows(view: RowView, isNew: (row: Row) => boolean): RowView {
  return {
    target: (row, link) => [view.target(row, link)].find((target) => target && !isNew(target)),
    sources: (row, link) => view.sources(row, link).filter((source) => !isNew(source)),
  };
}
