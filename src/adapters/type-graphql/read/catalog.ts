import { type GraphQLScalarType, isScalarType, parseType } from "graphql";
import type { TypeReference } from "../../../core/model/declarations";
import { Decimal } from "../../../core/scalars/public";
import { typeReference } from "../../../core/sdl/parse";
import type { Registry } from "../registry";

export type GraphQLClass = Registry["graphql"]["objectTypes"][number];
export type GraphQLField = Registry["graphql"]["fields"][number];

const BUILT_IN = new Map<unknown, string>([
  [String, "String"],
  [Number, "Float"],
  [Boolean, "Boolean"],
  [Date, "DateTime"],
  [BigInt, "BigInt"],
  [Buffer, "Bytes"],
  [Decimal, "Decimal"],
]);

/** What other libraries call our scalars. */
const SYNONYMS = new Map([
  ["DateTimeISO", "DateTime"],
  ["JSONObject", "JSON"],
]);

/** Finds what TypeGraphQL's decorators said, by class. */
export class Catalog {
  /** The scalars that fields have named so far. */
  readonly scalars = new Set<GraphQLScalarType>();
  readonly #types = new Map<unknown, GraphQLClass>();
  readonly #interfaces: ReadonlySet<unknown>;
  readonly #enums: ReadonlyMap<unknown, string>;
  readonly #fields = new Map<unknown, Map<string, GraphQLField>>();

  constructor(readonly registry: Registry) {
    const { objectTypes, interfaceTypes, enums, fields } = registry.graphql;
    for (const type of [...objectTypes, ...interfaceTypes]) this.#types.set(type.target, type);
    this.#interfaces = new Set(interfaceTypes.map(({ target }) => target));
    this.#enums = new Map(enums.map(({ enumObj, name }) => [enumObj, name]));
    for (const field of fields) {
      const own = this.#fields.get(field.target) ?? new Map<string, GraphQLField>();
      this.#fields.set(field.target, own.set(field.name, field));
    }
  }

  typeOf(target: unknown): GraphQLClass | undefined {
    return this.#types.get(target);
  }

  isInterface(target: unknown): boolean {
    return this.#interfaces.has(target);
  }

  /** A class's own `@Field`s. */
  fieldsOf(target: unknown): ReadonlyMap<string, GraphQLField> {
    return this.#fields.get(target) ?? new Map();
  }

  /** The GraphQL name of a class, an enum or a scalar. */
  nameOf(type: unknown): string | undefined {
    if (!isScalarType(type)) return this.#types.get(type)?.name ?? this.#enums.get(type) ?? BUILT_IN.get(type);
    this.scalars.add(type);
    return SYNONYMS.get(type.name) ?? type.name;
  }

  referenceOf(field: GraphQLField): TypeReference | undefined {
    // TypeGraphQL fills in `array` only when it is asked for the type.
    const name = this.nameOf(field.getType());
    const { array = false, nullable = false } = field.typeOptions;
    const nullableItems = nullable === "items" || nullable === "itemsAndList";
    return name === undefined
      ? undefined
      : { name, list: array, required: !nullable || nullable === "items", nullableItems };
  }
}

/** From `[Product!]!`. */
export function parseReference(text: string): TypeReference {
  return typeReference(parseType(text));
}
