import type { Random } from "./random";
import { isJunction, linksOf, PAIR, TABLES, VARIANTS, type Link, type Model } from "./model";

/** A link is kept under its relation's name. A junction's row has an `id` made of its two links. */
export interface Row {
  table: string;
  type: string;
  id: number;
  [field: string]: string | number | null;
}

export type Values = Record<string, string | number | null>;
export type State = Map<string, Row>;

/** What happens to one row. A link in `values` that the row has already only leads to another step's row. */
export interface Step {
  action: "CREATE" | "UPDATE" | "DELETE";
  table: string;
  type: string;
  id: number;
  values: Values;
}

export type Viewer = { id: string; roles: string[]; claims: { sub: string; level?: number } } | null;

/** The first key that the database generates. */
export const FIRST_NEW = 10;
export const OWNERS = ["ann", "bob"];
export const NUMBERS = [null, 0, 1, 2];

export const keyOf = ({ table, id }: { table: string; id: unknown }) => `${table} ${id}`;
export const rowsOf = (state: State, table: string) => [...state.values()].filter((row) => row.table === table);
export const targetOf = (state: State, link: Link, id: unknown) => state.get(keyOf({ table: link.target, id }));
export const linkedTo = (state: State, link: Link, id: number) =>
  rowsOf(state, link.owner).filter((row) => row[link.name] === id);
export const junctionId = (model: Model, table: string, values: Values) =>
  linksOf(model, table).reduce((id, { name }) => id * 100 + Number(values[name]), 0);

export function randomViewer({ below, chance, pick }: Random): Viewer {
  if (chance(4)) return null;
  const id = pick(OWNERS);
  const roles = chance(4) ? ["admin"] : chance(35) ? ["editor"] : [];
  return { id, roles, claims: { sub: id, ...(chance(75) && { level: below(3) }) } };
}

export function emptyRow(model: Model, table: string, type: string, id: number): Row {
  const links = Object.fromEntries(linksOf(model, table).map(({ name }) => [name, null]));
  if (table === PAIR) return { table, type, id, ...links };
  return { table, type, id, owner: null, n: null, ...(model.types[table].versioned && { version: 1 }), ...links };
}

/** A row that fits the state, unless its key is taken. */
export function randomRow({ below, chance, pick }: Random, model: Model, state: State, table: string, id: number) {
  const row = emptyRow(model, table, table === "Item" ? pick(VARIANTS) : table, id);
  if (table !== PAIR) Object.assign(row, { owner: pick(OWNERS), n: pick(NUMBERS) });
  if (row.version) row.version = 1 + below(3);
  for (const link of linksOf(model, table)) {
    const free = rowsOf(state, link.target).filter((to) => !link.unique || linkedTo(state, link, to.id).length === 0);
    if (link.required || chance(70)) row[link.name] = pick(free)?.id ?? null;
  }
  return isJunction(table) ? { ...row, id: junctionId(model, table, row) } : row;
}

export function randomState(random: Random, model: Model): State {
  const state: State = new Map();
  for (const table of [...TABLES, PAIR]) {
    const count = isJunction(table) || table === "Folder" ? 5 : 3;
    for (let id = 1; id <= count; id++) {
      const row = randomRow(random, model, state, table, id);
      state.set(keyOf(row), row);
    }
  }
  return state;
}

/** The rows after some steps and the database's cascades, whatever the rules say. Versions stay. */
export function applied(model: Model, before: State, steps: Step[]): State {
  const after: State = new Map([...before].map(([key, row]) => [key, { ...row }]));
  function remove(table: string, id: number) {
    if (!after.delete(keyOf({ table, id }))) return;
    for (const link of model.links.filter(({ target }) => target === table)) {
      for (const row of linkedTo(after, link, id)) {
        if (link.onDelete === "CASCADE") remove(row.table, row.id);
        if (link.onDelete === "SET_NULL") row[link.name] = null;
      }
    }
  }
  for (const step of steps) {
    const { action, table, type, id, values } = step;
    if (action === "DELETE") remove(table, id);
    else after.set(keyOf(step), { ...(after.get(keyOf(step)) ?? emptyRow(model, table, type, id)), ...values });
  }
  return after;
}

/** The code of the error for the first thing that cannot be stored. */
export function constraintError(model: Model, state: State) {
  for (const link of model.links) {
    for (const row of rowsOf(state, link.owner)) {
      const id = row[link.name] as number | null;
      if (id === null ? link.required : !targetOf(state, link, id)) return "IN_USE";
      if (id !== null && link.unique && linkedTo(state, link, id).length > 1) return "CONFLICT";
    }
  }
  for (const folder of rowsOf(state, "Folder")) {
    let above: Row | undefined = folder;
    for (let depth = 0; above; depth++) {
      if (depth > state.size) return "CYCLE";
      above = state.get(keyOf({ table: "Folder", id: above.parent }));
    }
  }
}
