import { isJunction, isOwned, linksOf, PAIR, plural, relationsOf, type Link, type Model, type Relation } from "./model";
import type { Case } from "./reference";
import { applied, keyOf, linkedTo, rowsOf, targetOf, type Row, type State, type Step } from "./rows";
import { rulesFor } from "./rules";

/* eslint-disable @typescript-eslint/no-explicit-any -- an input has the shape of its type */

type Input = Record<string, any>;

export type Request =
  | { kind: "graphql"; field: string; args: Input; selection: string }
  | { kind: "ctx"; method: string; type: string; args: unknown[] }
  | { kind: "import"; type: string; rows: Input[]; match?: string[] }
  | { kind: "manager"; edits: Input[] };

/** What the reference must know of the way in which a change is sent. */
export interface RouteInfo {
  by: "client" | "code" | "manager";
  /** The stored rows that the request names. */
  named: Row[];
  /** The stored values that it uses. */
  read: { row: Row; field: string }[];
  /** The collections that it writes through, and the rows that join or leave there. */
  through: { holder: Row; relation: Relation; takesOut: boolean }[];
  moved: { row: Row; relation: Relation; leaves: boolean }[];
  returns?: Row;
  stale?: boolean;
}

export interface Route extends RouteInfo {
  request: Request;
  labels: string[];
}

export const ROUTES = [
  ...["create", "update", "delete", "upsert", "bulk create", "bulk update", "bulk delete", "bulk upsert", "move"],
  ...["interface", "ctx.create", "ctx.update", "ctx.upsert", "ctx.delete", "import", "import --match"],
  ...["link field", "nested object", "inverse list", "inverse add", "inverse remove", "inverse delete", "inverse set"],
  ...["inverse to-one", "pair", "pair of a junction entity", "_increment", "version"],
];

interface Style {
  /** Links as nested objects, in place of link fields. */
  nested?: boolean;
  /** Collections as `set`. */
  set?: boolean;
  /** A junction entity's rows as many-to-many pairs. */
  pairs?: boolean;
  increment?: boolean;
  /** What to add to the stored version, in order to give one. */
  version?: number;
}

const STYLES: Style[] = [
  {},
  { nested: true, pairs: true },
  { set: true },
  { set: true, pairs: true },
  { increment: true },
  { version: 0 },
  { version: 1 },
];

const INEXPRESSIBLE = new Error("This route cannot express the change.");

function need(condition: unknown) {
  if (!condition) throw INEXPRESSIBLE;
}

const keyInput = (model: Model, row: Row, implied?: Link): Input =>
  isJunction(row.table)
    ? Object.fromEntries(
        linksOf(model, row.table).flatMap((link) => (link === implied ? [] : [[`${link.name}Id`, row[link.name]]])),
      )
    : { id: row.id };

const blank = () => ({ labels: [], named: [], read: [], through: [], moved: [] }) as Omit<Route, "request" | "by">;

/** Writes a change as nested input, from any of its rows outwards. `lists` is for the input of a create or an import. */
function inputWriter(change: Case, after: State, style: Style, lists: boolean, careless: boolean) {
  const { model, before, viewer, steps } = change;
  const rules = rulesFor(model, viewer);
  const facts = blank();
  const pending = new Map(steps.map((step) => [keyOf(step), step]));
  const visited = new Set<string>();
  const current = (step: Step) => after.get(keyOf(step)) ?? before.get(keyOf(step))!;
  const isNew = (row: Row) => !before.has(keyOf(row));

  function name(row: Row, implied?: Link): Input {
    if (!isNew(row)) facts.named.push(before.get(keyOf(row))!);
    return keyInput(model, row, implied);
  }

  function nested(row: Row, implied?: Link): Input {
    const unnamed = isNew(row) && model.types[row.table].generated;
    if (visited.has(keyOf(row))) {
      need(!unnamed);
      return name(row, implied);
    }
    // The interface's input does not say which variant to create.
    need(!(isNew(row) && row.table === "Item"));
    const key = unnamed || (isNew(row) && row.table === "Member") ? {} : name(row, implied);
    return { ...key, ...body(row, implied) };
  }

  function body(row: Row, implied?: Link): Input {
    const old = before.get(keyOf(row));
    const step = pending.get(keyOf(row));
    const input: Input = {};
    need(step?.action !== "DELETE");
    visited.add(keyOf(row));
    pending.delete(keyOf(row));
    for (const [field, value] of Object.entries(step?.values ?? {})) {
      const link = linksOf(model, row.table).find((other) => other.name === field);
      if (link) {
        if (link !== implied) Object.assign(input, linkInput(link, value));
      } else if (style.increment && field === "n" && old && value !== null && !lists) {
        input._increment = { n: Number(value) - Number(old.n) };
        facts.read.push({ row: old, field });
        facts.labels.push("_increment");
      } else input[field] = value;
    }
    if (style.version !== undefined && old?.version && visited.size === 1 && !lists) {
      input.version = Number(old.version) + style.version;
      facts.read.push({ row: old, field: "version" });
      facts.stale = style.version !== 0;
      facts.labels.push("version");
    }
    for (const relation of relationsOf(model, row.table)) {
      if (relation.kind !== "link") Object.assign(input, collection(row, relation));
    }
    return input;
  }

  function linkInput(link: Link, id: unknown): Input {
    need(id === null || targetOf(after, link, id) !== undefined);
    const object = id === null ? null : nested(targetOf(after, link, id)!);
    const asField = !style.nested && Object.keys(object ?? {}).every((key) => key === "id");
    facts.labels.push(asField ? "link field" : "nested object");
    return asField ? { [`${link.name}Id`]: id } : { [link.name]: object };
  }

  function collection(holder: Row, relation: Relation): Input {
    const { link, far } = relation;
    const isPair = ({ table, action, values }: Step) =>
      table === PAIR || (table === "Member" && !!style.pairs && action !== "UPDATE" && !("owner" in values));
    const parts: Record<string, Input[]> = {};
    const [touched, leavers] = [new Set<string>(), [] as Row[]];
    for (const step of pending.values()) {
      if (step.table !== link.owner || isPair(step) !== !!far) continue;
      const [old, row] = [before.get(keyOf(step)), current(step)];
      const joins = step.values[link.name] === holder.id;
      const leaves = old?.[link.name] === holder.id && (step.action === "DELETE" || step.values[link.name] === null);
      if (!joins && !leaves) continue;
      touched.add(keyOf(row));
      facts.moved.push({ row: leaves ? old! : row, relation, leaves });
      if (far || leaves) pending.delete(keyOf(step));
      if (joins) {
        need(careless || !old || !isOwned(link) || old[link.name] === holder.id);
        (parts.add ??= []).push(far ? nested(targetOf(after, far, row[far.name])!) : nested(row, link));
      } else {
        need(Object.keys(step.values).length <= 1 && !lists);
        leavers.push(old!);
        const part = far || step.action === "UPDATE" ? "remove" : "delete";
        (parts[part] ??= []).push(far ? name(targetOf(before, far, old![far.name])!) : name(old!));
      }
    }
    if (touched.size === 0) return {};

    const sets = link.unique || (!!style.set && !lists && !isNew(holder));
    facts.through.push({ holder, relation, takesOut: leavers.length > 0 || (sets && !isNew(holder)) });
    if (far) facts.labels.push(link.owner === PAIR ? "pair" : "pair of a junction entity");
    if (!sets) {
      if (!far) facts.labels.push(...(lists ? ["list"] : Object.keys(parts)).map((part) => `inverse ${part}`));
      return { [relation.name]: lists ? parts.add : parts };
    }
    // A `set` deletes only owned rows, and leaves alone what the viewer cannot see.
    need(!parts.delete || isOwned(link));
    need(careless || leavers.every((row) => rules.seesIn(before, row, relation)));
    facts.labels.push(link.unique ? "inverse to-one" : "inverse set");
    if (link.unique) return { [relation.name]: parts.add?.[0] ?? null };
    const staying = linkedTo(before, link, holder.id).filter(
      (row) => !touched.has(keyOf(row)) && rules.seesIn(before, row, relation),
    );
    need(staying.every((row) => steps.every((step) => keyOf(step) !== keyOf(row))));
    const keys = staying.map((row) => (far ? { id: row[far.name] } : keyInput(model, row, link)));
    return { [relation.name]: { set: [...keys, ...(parts.add ?? [])] } };
  }

  /** The input of a root row. `keyed` has it hold the key too. */
  function root(row: Row, keyed: boolean): Input {
    const key = name(row);
    const input = body(row);
    return keyed && !(isNew(row) && row.table === "Member") ? { ...key, ...input } : input;
  }

  /** The inputs of a batch: one row, and then those of its type that it did not lead to. */
  function roots(row: Row, keyed: boolean): Input[] {
    const inputs = [root(row, keyed)];
    for (const step of pending.values()) {
      const fits = step.type === row.type && (step.action === "CREATE") === isNew(row);
      if (fits) inputs.push(root(current(step), keyed));
    }
    return inputs;
  }

  return { facts, root, roots, name, pending };
}

type Writer = ReturnType<typeof inputWriter>;
type Way = [label: string, make: (writer: Writer) => Request, options?: { lists?: boolean; returns?: boolean }];

function waysFrom({ model, before, steps }: Case, row: Row, type: string): Way[] {
  const { generated, omit } = model.types[type];
  const key = keyInput(model, row);
  const match = row.table === "Member" ? "ORG_ID_USER_ID" : "ID";
  const where = Object.fromEntries(Object.entries(key).map(([field, eq]) => [field, { eq }]));
  const one = (verb: string, args: Input): Request => ({
    kind: "graphql",
    field: verb + type,
    args,
    selection: "__typename",
  });
  const many = (verb: string, args: Input): Request => ({
    kind: "graphql",
    field: verb + plural(type),
    args,
    selection: "count",
  });
  const code = (method: string, ...args: unknown[]): Request => ({ kind: "ctx", method, type, args });
  const [lists, returns] = [true, true];

  if (steps.some((step) => keyOf(step) === keyOf(row) && step.action === "DELETE")) {
    const deleting = (request: Request) => (writer: Writer) => {
      writer.name(row);
      writer.pending.delete(keyOf(row));
      return request;
    };
    return [
      ["delete", deleting(one("delete", key))],
      ["bulk delete", deleting(many("delete", { where, atMost: 1 }))],
      ["ctx.delete", deleting(code("delete", key))],
    ];
  }

  const exists = before.has(keyOf(row));
  const ways: Way[] = exists
    ? [
        ["update", (w) => one("update", { ...key, input: w.root(row, false) }), { returns }],
        ["bulk update", (w) => many("update", { where, atMost: 1, input: w.root(row, false) })],
        ["ctx.update", (w) => code("update", key, w.root(row, false)), { returns }],
      ]
    : [
        ["create", (w) => one("create", { input: w.root(row, !generated) }), { lists, returns }],
        ["bulk create", (w) => many("create", { inputs: w.roots(row, !generated) }), { lists }],
        ["ctx.create", (w) => code("create", w.root(row, !generated)), { lists, returns }],
        ["import", (w) => ({ kind: "import", type, rows: w.roots(row, !generated) }), { lists }],
      ];
  if (type === "Item" || (!exists && generated)) return ways;
  ways.push(["ctx.upsert", (w) => code("upsert", match, w.root(row, true)), { returns }]);
  // A type has no upsert if it omits either half of one.
  if (omit.includes(exists ? "CREATE" : "UPDATE")) return ways;
  return [
    ...ways,
    ["upsert", (w) => one("upsert", { match, input: w.root(row, true) }), { returns }],
    ["bulk upsert", (w) => many("upsert", { match, inputs: w.roots(row, true) })],
    ["import --match", (w) => ({ kind: "import", type, rows: w.roots(row, true), match: Object.keys(key) }), { lists }],
  ];
}

function moves({ before, steps }: Case): Route[] {
  const [{ action, table, id, values }] = steps;
  if (steps.length > 1 || action !== "UPDATE" || Object.keys(values).join() !== "parent") return [];
  const row = before.get(keyOf({ table, id }))!;
  const parent = [before.get(keyOf({ table, id: values.parent })) ?? []].flat();
  const sibling = rowsOf(before, table).find((other) => other.parent === values.parent);
  const move = (to: Input, more: Partial<Route>): Route => ({
    ...blank(),
    request: { kind: "graphql", field: "moveFolder", args: { id, to }, selection: "__typename" },
    labels: ["move"],
    by: "client",
    returns: row,
    ...more,
  });
  const beside = sibling && { named: [row, sibling, ...parent], read: [{ row: sibling, field: "parent" }] };
  return [
    ...parent.map((node) => move({ [id % 2 ? "firstIn" : "lastIn"]: { id: node.id } }, { named: [row, node] })),
    ...(beside ? [move({ [id % 2 ? "before" : "after"]: { id: sibling.id } }, beside)] : []),
  ];
}

/** The change as edits of instances, for `manager.save`, or for `manager.remove`. */
function byManager({ model, before, steps }: Case): Route[] {
  const after = applied(model, before, steps);
  const facts = blank();
  const instance = (row: Row) => ({
    name: keyOf(row),
    type: row.type,
    key: keyInput(model, row),
    isNew: !before.has(keyOf(row)),
  });
  const removes = steps.some(({ action, table }) => action === "DELETE" && table !== PAIR);
  if (removes && steps.length > 1) return [];
  const edits = steps.map((step) => {
    const row = after.get(keyOf(step)) ?? before.get(keyOf(step))!;
    if (step.table === PAIR) {
      const relation = model.relations.find(({ far }) => far?.owner === PAIR)!;
      const [holder, other] = [relation.link, relation.far!].map((link) => targetOf(after, link, row[link.name])!);
      facts.through.push({ holder, relation, takesOut: false });
      return {
        row: instance(holder),
        list: relation.name,
        [step.action === "CREATE" ? "add" : "drop"]: instance(other),
      };
    }
    const [values, links] = [{ ...step.values }, {}];
    if (step.action === "CREATE" && step.table !== "Member" && !model.types[step.table].generated) values.id = step.id;
    for (const link of linksOf(model, step.table).filter(({ name }) => name in values)) {
      const target = targetOf(after, link, values[link.name]);
      if (target && !before.has(keyOf(target))) links[link.name] = instance(target);
      else values[`${link.name}Id`] = values[link.name];
      delete values[link.name];
    }
    return { row: instance(row), values, links, remove: removes };
  });
  const labels = [removes ? "manager.remove" : "manager.save"];
  return [{ ...facts, request: { kind: "manager", edits }, labels, by: "manager" }];
}

/** Every route that can express a change. `careless` adds those that a better informed viewer would not try. */
export function routesFor(change: Case, careless = false): Route[] {
  const { model, before, steps } = change;
  const after = applied(model, before, steps);
  const starts = new Map<string, Row>();
  for (const step of steps) {
    const row = after.get(keyOf(step)) ?? before.get(keyOf(step))!;
    const holders = linksOf(model, step.table)
      .filter(({ name }) => step.action === "DELETE" || name in step.values)
      .map((link) => targetOf(after, link, row[link.name] ?? before.get(keyOf(step))?.[link.name]));
    for (const start of [row, ...holders]) if (start && start.table !== PAIR) starts.set(keyOf(start), start);
  }

  const routes = new Map<string, Route>();
  for (const row of starts.values()) {
    for (const type of new Set(before.has(keyOf(row)) ? [row.type, row.table] : [row.type])) {
      waysFrom(change, row, type).forEach(([label, make, { lists = false, returns = false } = {}], index) => {
        // Only the first route is tried in every style, since all combinations would be hundreds.
        for (const style of index === 0 ? STYLES : [STYLES[(index + row.id) % 5]]) {
          const writer = inputWriter(change, after, style, lists, careless);
          try {
            const request = make(writer);
            need(writer.pending.size === 0);
            routes.set(JSON.stringify(request), {
              ...writer.facts,
              request,
              labels: [...new Set([label, ...writer.facts.labels, ...(type === "Item" ? ["interface"] : [])])],
              by: request.kind === "ctx" ? "code" : "client",
              returns: returns ? row : undefined,
            });
          } catch (error) {
            if (error !== INEXPRESSIBLE) throw error;
          }
        }
      });
    }
  }
  return [...routes.values(), ...moves(change), ...(careless ? [] : byManager(change))];
}
