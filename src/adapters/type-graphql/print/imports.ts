import { SCALAR_NAMES } from "../../../core/scalars/names";

const MODULES: Readonly<Record<string, readonly string[]>> = {
  espalier: ["Espalier", "type Decimal", ...SCALAR_NAMES.map((name) => `${name}Scalar`)],
  "espalier/runtime": ["exactNumber", "namedScalar", "type CodecValue"],
  "type-graphql": ["Field", "Float", "ID", "Int", "InterfaceType", "ObjectType", "registerEnumType"],
  typeorm: [
    ...["ChildEntity", "Column", "CreateDateColumn", "Entity", "JoinColumn", "JoinTable", "ManyToMany", "ManyToOne"],
    ...["OneToMany", "OneToOne", "PrimaryColumn", "PrimaryGeneratedColumn", "TableInheritance", "UpdateDateColumn"],
    ...["VersionColumn", "type Relation"],
  ],
};

/** Keywords, and the globals that the file, or what a compiler adds to it, relies on. */
const RESERVED = `
  abstract any arguments as async await bigint boolean break case catch class const continue debugger declare default
  delete do else enum eval export exports extends false finally for function globalThis if implements import in infer
  instanceof interface intrinsic keyof let module namespace never new null number object package private protected
  public readonly require return static string super switch symbol this throw true try type typeof undefined unique
  unknown var void while with yield Array BigInt Boolean Buffer Date Error Function Infinity NaN Number Object Promise
  Record Reflect String Symbol TypeError Uint8Array WeakMap`;

const bare = (specifier: string): string => specifier.replace("type ", "");
const TAKEN = new Set([...RESERVED.trim().split(/\s+/), ...Object.values(MODULES).flat().map(bare)]);

/** What the file calls a type of the model. No GraphQL name holds a `$`. */
export function localName(name: string): string {
  return TAKEN.has(name) ? `${name}$` : name;
}

/** Declares a type of the model, and exports it under its true name. */
export function exported(name: string, declare: (keyword: string, local: string) => string): string {
  const local = localName(name);
  return local === name ? declare("export ", name) : `${declare("", local)}\nexport { ${local} as ${name} };`;
}

/** Imports only what is used. */
export class Imports {
  readonly #used = new Set<string>();

  use(name: string): string {
    this.#used.add(name);
    return name;
  }

  print(): string[] {
    return Object.entries(MODULES).flatMap(([module, specifiers]) => {
      const used = specifiers.filter((specifier) => this.#used.has(bare(specifier)));
      if (used.length === 0) return [];
      const line = `import { ${used.join(", ")} } from "${module}";`;
      return line.length <= 120 ? line : `import {\n${used.map((name) => `  ${name},\n`).join("")}} from "${module}";`;
    });
  }
}
