// Prints TypeScript values, calls, names and imports.

import { LosslessNumber } from "../../../core/common/json";
import { SCALAR_NAMES } from "../../../core/scalars/names";

const WIDTH = 120;

/** An expression that is printed verbatim, where any other value is printed as a literal. */
export class Code {
  constructor(readonly text: string) {}
}

/** Prints values as TypeScript. Strings are always quoted, so no text from the model can become code. */
export class Printer {
  constructor(readonly imports: Imports) {}

  /** Prints `callee(args)`, leaving out undefined properties and trailing empty arguments. */
  call(callee: string, args: readonly unknown[], indent = ""): string {
    const given = args.slice(0, args.findLastIndex((arg) => !isEmptyArgument(arg)) + 1);
    const available = WIDTH - indent.length - callee.length - 2;
    const inline = given.map((arg) => this.#inline(arg)).join(", ");
    return `${callee}(${inline.length <= available ? inline : given.map((arg) => this.#block(arg, indent)).join(", ")})`;
  }

  decorator(name: string, args: readonly unknown[], indent = ""): string {
    return indent + this.call(`@${this.imports.use(name)}`, args, indent);
  }

  #inline(value: unknown): string {
    if (value instanceof Code) return value.text;
    if (value instanceof LosslessNumber) return `${this.imports.use("exactNumber")}("${value.toString()}")`;
    if (Array.isArray(value)) return `[${value.map((item) => this.#inline(item)).join(", ")}]`;
    if (!isPlainObject(value))
      return Object.is(value, -0) ? "-0" : value === undefined ? "undefined" : JSON.stringify(value);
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
    if (!isPlainObject(value)) return this.#inline(value);
    return ["{", ...entriesOf(value).map(([key, item]) => line(`${propertyKey(key)}: `, item)), `${indent}}`].join(
      "\n",
    );
  }
}

function propertyKey(key: string): string {
  // Unless it is a computed key, this name would set the object's prototype.
  if (key === "__proto__") return `[${JSON.stringify(key)}]`;
  return /^[A-Za-z_]\w*$/.test(key) ? key : JSON.stringify(key);
}

export function isEmptyArgument(value: unknown): boolean {
  return value === undefined || (isPlainObject(value) && entriesOf(value).length === 0);
}

function isPlainObject(value: unknown): value is object {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function entriesOf(value: object): [string, unknown][] {
  return Object.entries(value).filter(([, item]) => item !== undefined);
}

const MODULES: Readonly<Record<string, readonly string[]>> = {
  espalier: ["Espalier", "type Decimal", ...SCALAR_NAMES.map((name) => `${name}Scalar`)],
  "espalier/runtime": ["exactNumber", "namedScalar", "type CodecValue"],
  "type-graphql": ["Field", "Float", "ID", "Int", "InterfaceType", "ObjectType", "registerEnumType"],
  typeorm: [
    ...["ChildEntity", "Column", "CreateDateColumn", "DeleteDateColumn", "Entity", "JoinColumn", "JoinTable"],
    ...["ManyToMany", "ManyToOne", "OneToMany", "OneToOne", "PrimaryColumn", "PrimaryGeneratedColumn"],
    ...["TableInheritance", "UpdateDateColumn", "VersionColumn", "type Relation"],
  ],
};

/** Keywords, and the globals that the generated file or a compiler's helpers use. */
const RESERVED = `
  abstract any arguments as async await bigint boolean break case catch class const continue debugger declare default
  delete do else enum eval export exports extends false finally for function globalThis if implements import in infer
  instanceof interface intrinsic keyof let module namespace never new null number object package private protected
  public readonly require return static string super switch symbol this throw true try type typeof undefined unique
  unknown var void while with yield Array BigInt Boolean Buffer Date Error Function Infinity NaN Number Object Promise
  Record Reflect String Symbol TypeError Uint8Array WeakMap`;

const withoutTypeKeyword = (specifier: string): string => specifier.replace("type ", "");
const RESERVED_NAMES = new Set([
  ...RESERVED.trim().split(/\s+/),
  ...Object.values(MODULES).flat().map(withoutTypeKeyword),
]);

/** Returns the identifier for a type of the model. A reserved name gets a `$`, which no GraphQL name contains. */
export function localName(name: string): string {
  return RESERVED_NAMES.has(name) ? `${name}$` : name;
}

/** Prints a declaration, and exports it under its GraphQL name even if its identifier differs. */
export function exported(name: string, declare: (keyword: string, local: string) => string): string {
  const local = localName(name);
  return local === name ? declare("export ", name) : `${declare("", local)}\nexport { ${local} as ${name} };`;
}

/** Collects the names that the file uses, so that only those are imported. */
export class Imports {
  readonly #used = new Set<string>();

  use(name: string): string {
    this.#used.add(name);
    return name;
  }

  print(): string[] {
    return Object.entries(MODULES).flatMap(([module, specifiers]) => {
      const used = specifiers.filter((specifier) => this.#used.has(withoutTypeKeyword(specifier)));
      if (used.length === 0) return [];
      const line = `import { ${used.join(", ")} } from "${module}";`;
      return line.length <= WIDTH
        ? line
        : `import {\n${used.map((name) => `  ${name},\n`).join("")}} from "${module}";`;
    });
  }
}
