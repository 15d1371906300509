import { once } from "../../core/common/once";
import { raw, sqlText, type Sql } from "../../databases/postgres/sql";

/** A parameter that takes time to make, such as a password's hash. The query runner waits for it. */
export class SlowText {
  constructor(readonly make: () => Promise<string>) {}
}

/**
 * SQL of ours, around at most one parameter. It passes through a query builder as a parameter's value, out of reach
 * of the builder's search for property names.
 */
export class Fragment {
  constructor(
    readonly build: (parameter: Sql) => Sql,
    readonly text?: string | SlowText,
  ) {}
}

/** Places a fragment among a builder's parameters, and gives its placeholder. */
export type Bind = (fragment: Fragment) => Sql;

/** Unlike TypeORM's own pattern, it does not take the cast `::date` for the parameter `:date`. */
const PLACEHOLDER = /(?<!:):(\.\.\.)?([A-Za-z0-9_.]+)/g;

/** Turns `:name` into `$1`, and each fragment into its SQL. */
export function numberParameters(query: string, parameters: Readonly<Record<string, unknown>>): [string, unknown[]] {
  const values: unknown[] = [];
  const add = (value: unknown): string => `$${values.push(value)}`;
  const expand = (value: unknown, spread: boolean): string => {
    if (spread && Array.isArray(value)) return value.map(add).join(", ");
    if (!(value instanceof Fragment)) return add(value);
    return sqlText(value.build(raw(value.text === undefined ? "" : add(value.text))));
  };
  const expanded = new Map<string, string>();
  const text = query.replace(PLACEHOLDER, (whole, spread: string | undefined, key: string) => {
    if (!Object.hasOwn(parameters, key)) return whole;
    return once(expanded, whole, () => expand(parameters[key], spread !== undefined));
  });
  return [text, values];
}
