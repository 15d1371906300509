import type { Location } from "../common/problems";

/** What SDL and classes both say, before any check. `buildModel` makes the Model of it. */
export interface Declarations {
  readonly types: readonly TypeDeclaration[];
  readonly enums: readonly EnumDeclaration[];
  readonly scalars: readonly ScalarDeclaration[];
  /** From `extend schema`. */
  readonly schemaDirectives: readonly DirectiveUse[];
  /** The names of types that exist but are not stored, so that a problem can tell them from unknown ones. */
  readonly plainTypes?: readonly string[];
}

export interface DirectiveUse {
  readonly name: string;
  /** As JSON: enum values are their names, and numbers that a double cannot hold are lossless numbers. */
  readonly args: Readonly<Record<string, unknown>>;
  readonly location?: Location;
}

export interface Declaration {
  readonly name: string;
  readonly description?: string;
  /** `@deprecated` is one of them. */
  readonly directives: readonly DirectiveUse[];
  readonly location?: Location;
}

export interface TypeDeclaration extends Declaration {
  readonly kind: "type" | "interface";
  readonly implements: readonly string[];
  /** As written: without inherited fields, and without the link fields that relations add. */
  readonly fields: readonly FieldDeclaration[];
}

export interface FieldDeclaration extends Declaration {
  readonly type: TypeReference;
}

export interface TypeReference {
  readonly name: string;
  readonly required: boolean;
  readonly list: boolean;
  readonly nullableItems: boolean;
}

export interface EnumDeclaration extends Declaration {
  readonly values: readonly Declaration[];
}

export type ScalarDeclaration = Declaration;

/** As SDL spells it: `[Tag!]!`. */
export function typeText({ name, required, list, nullableItems }: TypeReference): string {
  return (list ? `[${name}${nullableItems ? "" : "!"}]` : name) + (required ? "!" : "");
}
