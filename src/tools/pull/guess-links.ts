// Guesses the links that have no foreign key, from the names and types of columns.

import { addTo } from "../../core/common/util";
import { singularOf, snakeCase } from "../../core/model/naming";
import { plainColumns, type CatalogColumn, type CatalogTable } from "../../engine/migrate/catalog";
import { isView } from "./plan";
import { shortSingular } from "./short-names";

export interface Guess {
  readonly column: CatalogColumn;
  /** The keys that fit equally well. Only a guess with exactly one becomes a relation. */
  readonly targets: readonly Target[];
  /** A column such as `item_type` next to `item_id`, which suggests that the target differs from row to row. */
  readonly typeColumn?: string;
}

interface Target {
  readonly table: CatalogTable;
  readonly key: CatalogColumn;
}

/** Such a column holds another system's key. */
const FOREIGN_SYSTEM = /(^|_)(external|ext|remote|legacy|old|provider|stripe|paypal|github|google|facebook)_/;
/** A key with such a name says by itself what it identifies, as `cust_no` does and `id` does not. */
const DISTINCT_KEY = /[a-z]{2}_?(id|key|code|no|num|number)$/;
const GENERIC_KEY = /^(uuid|guid|(row|object|record|entity|entry|item|node|unique|external)_?(id|key))$/;

/** Names are compared without case or separators, so that `LabelID`, `label_id` and `labelid` are the same. */
function fold(name: string): string {
  return snakeCase(name).replaceAll("_", "");
}

/** Gives a function that guesses the links from a table or view to the `tables` that have a key of one column. */
export function linkGuesser(tables: readonly CatalogTable[]): (from: CatalogTable) => Guess[] {
  const byTableName = new Map<string, Target[]>();
  const byPrefixedName = new Map<string, Target[]>();
  const byKeyName = new Map<string, Target[]>();
  for (const target of tables.flatMap(targetOf)) {
    const [prefix, ...rest] = snakeCase(target.table.name).split("_");
    for (const name of referringNames(target.table.name, target.key)) addTo(byTableName, name, target);
    // Applications often start every table's name with the same word, as in `wp_posts`.
    if (rest.length > 0)
      for (const name of referringNames(rest.join("_"), target.key)) addTo(byPrefixedName, `${prefix} ${name}`, target);
    const key = snakeCase(target.key.name);
    if (DISTINCT_KEY.test(key) && !GENERIC_KEY.test(key)) addTo(byKeyName, fold(key), target);
  }

  function targetsOf(from: CatalogTable, column: CatalogColumn): Target[] {
    const [own] = targetOf(from);
    const isOwnKey = own?.key === column;
    const name = snakeCase(column.name);
    if ((isOwnKey && column.autoIncrement) || FOREIGN_SYSTEM.test(name)) return [];
    const [prefix] = snakeCase(from.name).split("_");
    // Leading words may name a role, as in `billing_address_id`. The longest match wins.
    const endings = name.split("_").map((_, start, words) => words.slice(start).join(""));
    for (const ending of isOwnKey ? endings.slice(0, 1) : endings) {
      const named =
        byTableName.get(ending) ??
        byPrefixedName.get(`${prefix} ${ending}`) ??
        (isOwnKey ? undefined : byKeyName.get(ending)) ??
        (own && ending === endings[0] && ["parentid", "idparent"].includes(ending) ? [own] : undefined);
      if (!named) continue;
      if (named.some(({ key }) => key === column)) return [];
      const fitting = named.filter(({ key }) => fits(column, key));
      const near = fitting.filter(({ table }) => table.schema === from.schema);
      return near.length > 0 ? near : fitting;
    }
    return [];
  }

  return (from) => {
    const linked = new Set(from.foreignKeys.flatMap(({ columns }) => columns));
    return from.columns.flatMap((column) => {
      const targets = column.readable && !linked.has(column.name) ? targetsOf(from, column) : [];
      if (targets.length === 0) return [];
      const typeName = `${fold(column.name).replace(/id$/, "")}type`;
      return { column, targets, typeColumn: from.columns.find(({ name }) => fold(name) === typeName)?.name };
    });
  };
}

function targetOf(table: CatalogTable): Target[] {
  const primary = table.indexes.find((index) => index.primary);
  const [name, second] = (primary && plainColumns(primary)) ?? [];
  const key = table.columns.find((column) => column.name === name);
  return key?.readable && second === undefined && !isView(table) ? [{ table, key }] : [];
}

/** The folded names that a column would have if it referred to this key. */
function referringNames(table: string, key: CatalogColumn): Set<string> {
  const nouns = [table, singularOf(snakeCase(table)), shortSingular(snakeCase(table))].map(fold);
  return new Set(nouns.flatMap((noun) => [`${noun}id`, noun + fold(key.name), `${noun}fk`, `id${noun}`, `fk${noun}`]));
}

function fits(column: CatalogColumn, key: CatalogColumn): boolean {
  const [a, b] = [column.mapping, key.mapping];
  if (!a || !b || a.list || b.list) return false;
  const kindOf = ({ scalar, format }: typeof a): string => {
    if (scalar === "Int" || scalar === "BigInt") return "integer";
    return scalar === "String" && /char|text/.test(format.type) ? "text" : format.type;
  };
  return kindOf(a) === kindOf(b);
}
