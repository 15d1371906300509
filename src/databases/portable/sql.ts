// SQL fragments in the syntax that MySQL, MariaDB and SQLite share: names in backticks, and `?` for a parameter.

import * as common from "../common/sql";

/** A value as the drivers take and give it. */
export type DriverValue = string | number | bigint | Buffer | null;

type Bindings = readonly unknown[];

/** A parameter of a cached statement, worked out anew from each request's bindings. */
export type LateParameter = (bindings: Bindings) => DriverValue;

class LateFragment {
  constructor(readonly make: (bindings: Bindings) => Sql) {}
}

type Value = DriverValue | LateParameter | LateFragment;

export type Sql = common.Fragment<Value>;

export interface Statement {
  readonly text: string;
  readonly values: readonly DriverValue[];
}

/** A statement that can be kept, and bound for each request. */
export interface CompiledStatement {
  /** The text before each value, and then the text after the last. */
  readonly texts: readonly string[];
  readonly values: readonly Value[];
  /** The whole text, unless it depends on the bindings. */
  readonly text?: string;
}

export const sql = common.sql<Value>;
export const raw = common.raw<Value>;
export const join = common.join<Value>;
export const EMPTY = raw("");

/** A parameter. It is sent once for each use of the fragment. */
export function param(value: DriverValue | LateParameter): Sql {
  return common.param<Value>(value);
}

/** A fragment whose text depends on a request's bindings, such as a list with a parameter for each item. */
export function late(make: (bindings: Bindings) => Sql): Sql {
  return common.param<Value>(new LateFragment(make));
}

/** SQLite takes backticks too. Unlike double quotes there, they never turn an unknown name into a string. */
export function quoteName(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

/** A name, qualified by those before it; undefined parts are skipped. */
export function name(...parts: readonly (string | undefined)[]): Sql {
  return raw(parts.flatMap((part) => (part === undefined ? [] : quoteName(part))).join("."));
}

export function compile(fragment: Sql, check?: common.LengthCheck): CompiledStatement {
  const texts: string[] = [];
  const values: Value[] = [];
  let text = "";
  let length = 0;
  fragment.write((part) => {
    if (typeof part === "string") {
      text += part;
      check?.((length += part.length));
      return;
    }
    texts.push(text);
    values.push(part.value);
    text = "";
  });
  texts.push(text);
  return { texts, values, text: values.some((value) => value instanceof LateFragment) ? undefined : texts.join("?") };
}

export function bind(compiled: CompiledStatement, bindings: Bindings): Statement {
  const values: DriverValue[] = [];
  const places = compiled.values.map((value) => {
    if (!(value instanceof LateFragment)) {
      values.push(typeof value === "function" ? value(bindings) : value);
      return "?";
    }
    const inner = bind(compile(value.make(bindings)), bindings);
    for (const each of inner.values) values.push(each);
    return inner.text;
  });
  return { text: compiled.text ?? compiled.texts.map((text, index) => text + (places[index] ?? "")).join(""), values };
}

/** Like `bind`, but writes the values into the text, for a statement with more of them than it can have parameters. */
export function bindInline(
  compiled: CompiledStatement,
  bindings: Bindings,
  spell: (value: DriverValue) => string,
): string {
  const places = compiled.values.map((value) => {
    if (value instanceof LateFragment) return bindInline(compile(value.make(bindings)), bindings, spell);
    return spell(typeof value === "function" ? value(bindings) : value);
  });
  return compiled.texts.map((text, index) => text + (places[index] ?? "")).join("");
}

export function statement(fragment: Sql): Statement {
  return bind(compile(fragment), []);
}

/** The text of a fragment that has no parameters, as DDL needs it. */
export function sqlText(fragment: Sql): string {
  const { text, values } = statement(fragment);
  if (values.length > 0) throw new Error("Expected SQL without parameters.");
  return text;
}
