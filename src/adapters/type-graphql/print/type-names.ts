import type { Declarations, TypeReference } from "../../../core/model/declarations";
import { valueTypeName } from "../../../core/model/fields";
import type { Member, Model } from "../../../core/model/model";
import { SCALARS } from "../../../core/scalars";
import { isScalarName, type ScalarName } from "../../../core/scalars/names";
import { Code, type Imports, localName } from "./typescript";

/** Where a hand-written class or enum, or a codec, is exported. */
export interface ExportSite {
  /** The path is relative to the project's folder. */
  readonly file: string;
  readonly name: string;
}

/** Prints references to the model's types, both for decorators and for TypeScript annotations. */
export class TypeExpressions {
  readonly #declared: ReadonlySet<string>;
  readonly #classes: ReadonlySet<string>;

  constructor(
    { types, enums, scalars }: Declarations,
    model: Model,
    private readonly handWritten: ReadonlyMap<string, ExportSite>,
    private readonly imports: Imports,
  ) {
    this.#declared = new Set([...types, ...enums, ...scalars].map(({ name }) => name));
    this.#classes = new Set([...model.entities, ...model.interfaces].map(({ name }) => name));
  }

  /** False for hand-written types. Their files import the generated one, so it must not import them at run time. */
  isDeclared(name: string): boolean {
    return this.#declared.has(name);
  }

  /** Returns a thunk such as `() => [Product]`, or undefined for a hand-written type. */
  thunk({ name, list }: Pick<TypeReference, "name" | "list">): Code | undefined {
    const item = this.isDeclared(name) ? localName(name) : isScalarName(name) ? this.#scalar(name) : undefined;
    return item === undefined ? undefined : new Code(`() => ${list ? `[${item}]` : item}`);
  }

  property({ name, list, required, nullableItems }: TypeReference): string {
    const item = this.item(name);
    const isEntity = this.#classes.has(name);
    const items = nullableItems && !isEntity ? `(${item} | null)[]` : `${item}[]`;
    // Relation<T> keeps decorator metadata from naming a class before it is defined.
    const type = list ? items : isEntity ? `${this.imports.use("Relation")}<${item}>` : item;
    return required || type === "unknown" ? type : `${type} | null`;
  }

  item(name: string): string {
    if (this.isDeclared(name)) return localName(name);
    if (name === "Decimal") return this.imports.use(name);
    if (isScalarName(name)) return SCALARS[name].propertyType;
    const site = this.handWritten.get(name);
    return site ? importType(site) : "unknown";
  }

  #scalar(name: ScalarName): string {
    if (name === "String" || name === "Boolean") return name;
    return this.imports.use(name === "Int" || name === "Float" || name === "ID" ? name : `${name}Scalar`);
  }
}

export function importType({ file, name }: ExportSite): string {
  return `import(${JSON.stringify(`../${file.replace(/ts$/, "js")}`)}).${name}`;
}

export function referenceTo(member: Member): TypeReference {
  if (member.kind === "field") {
    const { type, list, required, nullableItems } = member;
    return {
      name: valueTypeName(type),
      list,
      required,
      nullableItems,
    };
  }
  const required = member.kind === "owner" ? member.required : member.list;
  return { name: member.target.name, list: member.list, required, nullableItems: false };
}
