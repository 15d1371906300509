import { LosslessNumber } from "../../../core/common/json";
import type { Imports } from "./imports";

const WIDTH = 120;

/** An expression among data, printed as it is. */
export class Code {
  constructor(readonly text: string) {}
}

/** Prints data as TypeScript. Text is always quoted, so nothing that a user wrote can become code. */
export class Printer {
  constructor(readonly imports: Imports) {}

  /** `callee(args)`, without the undefined properties of objects, or the empty arguments at its end. */
  call(callee: string, args: readonly unknown[], indent = ""): string {
    const given = args.slice(0, args.findLastIndex((arg) => !isBlank(arg)) + 1);
    const room = WIDTH - indent.length - callee.length - 2;
    const inline = given.map((arg) => this.#inline(arg)).join(", ");
    return `${callee}(${inline.length <= room ? inline : given.map((arg) => this.#block(arg, indent)).join(", ")})`;
  }

  decorator(name: string, args: readonly unknown[], indent = ""): string {
    return indent + this.call(`@${this.imports.use(name)}`, args, indent);
  }

  #inline(value: unknown): string {
    if (value instanceof Code) return value.text;
    if (value instanceof LosslessNumber) return `${this.imports.use("exactNumber")}("${value.toString()}")`;
    if (Array.isArray(value)) return `[${value.map((item) => this.#inline(item)).join(", ")}]`;
    if (!isPlain(value)) return Object.is(value, -0) ? "-0" : value === undefined ? "undefined" : JSON.stringify(value);
    const entries = entriesOf(value).map(([key, item]) => `${propertyKey(key)}: ${this.#inline(item)}`);
    return entries.length === 0 ? "{}" : `{ ${entries.join(", ")} }`;
  }

  #block(value: unknown, indent: string): string {
    const inner = `${indent}  `;
    const line = (prefix: string, item: unknown): string => {
      const inline = `${inner}${prefix}${this.#inline(item)},`;
      return inline.length <= WIDTH ? inline : `${inner}${prefix}${this.#block(item, inner)},`;
    };
    if (Array.isArray(value)) return ["[", ...value.map((item) => line("", item)), `${indent}]`].join("\n");
    if (!isPlain(value)) return this.#inline(value);
    return ["{", ...entriesOf(value).map(([key, item]) => line(`${propertyKey(key)}: `, item)), `${indent}}`].join(
      "\n",
    );
  }
}

function propertyKey(key: string): string {
  // Written plainly, it would set the object's prototype.
  if (key === "__proto__") return `[${JSON.stringify(key)}]`;
  return /^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key);
}

export function isBlank(value: unknown): boolean {
  return value === undefined || (isPlain(value) && entriesOf(value).length === 0);
}

function isPlain(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function entriesOf(value: object): [string, unknown][] {
  return Object.entries(value).filter(([, item]) => item !== undefined);
}
