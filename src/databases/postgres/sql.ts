import { listText } from "../../core/values/list-text";

/** A parameter in PostgreSQL's text form. */
export type Parameter = string | null;

/** A parameter of a cached statement, worked out anew from each request's bindings. */
export type LateParameter = (bindings: readonly unknown[]) => Parameter;

export interface Statement<P = Parameter> {
  readonly text: string;
  readonly values: readonly P[];
}

class Placeholder {
  constructor(readonly value: Parameter | LateParameter) {}
}

type Part = string | Placeholder | Sql | (() => Sql);

/** SQL that a plain string cannot forge: values enter as parameters, names and literals through quoting. */
class Sql {
  readonly #parts: readonly Part[];

  constructor(parts: readonly Part[]) {
    this.#parts = parts;
  }

  write(visit: (part: string | Placeholder) => void): void {
    for (const part of this.#parts) {
      if (part instanceof Sql) part.write(visit);
      else if (typeof part === "function") part().write(visit);
      else visit(part);
    }
  }
}
export type { Sql };

export function sql(strings: TemplateStringsArray, ...fragments: readonly Sql[]): Sql {
  const parts: Part[] = [];
  strings.forEach((text, index) => {
    parts.push(text);
    const fragment = fragments[index];
    if (fragment) parts.push(fragment);
  });
  return new Sql(parts);
}

/** Text that is SQL already: ours, or what the model's author wrote in a `sql` or `type` argument. */
export function raw(text: string): Sql {
  return new Sql([text]);
}

export const EMPTY = raw("");

/** A fragment that is made only when the statement is compiled, once all of its other parts are known. */
export function lazy(make: () => Sql): Sql {
  return new Sql([make]);
}

/** One parameter, however often the fragment is used. */
export function param(value: Parameter | LateParameter): Sql {
  return new Sql([new Placeholder(value)]);
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Reads the same whatever `standard_conforming_strings` is. */
export function quoteText(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes("\\") ? `E${quoted.replaceAll("\\", "\\\\")}` : quoted;
}

/** A name, qualified by those before it; undefined parts are skipped. */
export function name(...parts: readonly (string | undefined)[]): Sql {
  return raw(
    parts
      .filter((part) => part !== undefined)
      .map(quoteName)
      .join("."),
  );
}

export function literal(value: string | number): Sql {
  return raw(typeof value === "number" ? String(value) : quoteText(value));
}

export function join(fragments: readonly Sql[], separator = ", "): Sql {
  const parts: Part[] = [];
  for (const fragment of fragments) parts.push(parts.length === 0 ? "" : separator, fragment);
  return new Sql(parts);
}

/** A statement takes 65,535 parameters. Past this many, they share arrays, and so are of type `text`. */
const OWN_PARAMETERS = 60_000;
const PER_ARRAY = 256;

/** Fragments are shared, so a small one can stand for more text than there is memory. `check` may throw to stop it. */
type LengthCheck = (length: number) => void;

/** Numbers the parameters. The result can be kept, and bound for each request. */
export function compile(fragment: Sql, check?: LengthCheck): Statement<Parameter | LateParameter> {
  const places = new Map<Placeholder, number>();
  let text = "";
  fragment.write((part) => {
    if (typeof part === "string") {
      text += part;
      check?.(text.length);
      return;
    }
    const place = places.get(part) ?? places.size;
    places.set(part, place);
    const past = place - OWN_PARAMETERS;
    text +=
      past < 0
        ? `$${place + 1}`
        : `(($${OWN_PARAMETERS + 1 + Math.floor(past / PER_ARRAY)}::text[])[${(past % PER_ARRAY) + 1}])`;
  });
  const values = [...places.keys()].map(({ value }) => value);
  const shared = values.splice(OWN_PARAMETERS);
  for (let start = 0; start < shared.length; start += PER_ARRAY) {
    const items = shared.slice(start, start + PER_ARRAY);
    values.push((bindings) => listText(bind({ text: "", values: items }, bindings).values));
  }
  return { text, values };
}

export function bind({ text, values }: Statement<Parameter | LateParameter>, bindings: readonly unknown[]): Statement {
  return { text, values: values.map((value) => (typeof value === "function" ? value(bindings) : value)) };
}

export function statement(fragment: Sql): Statement {
  return bind(compile(fragment), []);
}

/** The text of a fragment that has no parameters, as DDL needs it. */
export function sqlText(fragment: Sql): string {
  const { text, values } = compile(fragment);
  if (values.length > 0) throw new Error("Expected SQL without parameters.");
  return text;
}
