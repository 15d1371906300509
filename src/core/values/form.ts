import type { GraphQLEnumType, GraphQLScalarType } from "graphql";
import type { Field, ValueType } from "../model/model";

/**
 * The one description of how a field's value goes in and comes out. A value has three shapes:
 * - the *property value*, which entities hold and GraphQL inputs parse to (`Decimal`, `bigint`, `Date`, enum members);
 * - its *text*, in which it travels to and from PostgreSQL;
 * - the *wire value*, in a response.
 *
 * No method takes null, which is always SQL's NULL; items of a list may be null. Those that take a property value
 * take the wire value too, unless a codec stands between the two, and throw `BAD_USER_INPUT` for one that cannot be
 * kept exactly.
 */
export interface ValueForm {
  /** The property value of a wire value, as GraphQL would parse it. */
  parse(wire: unknown): unknown;
  /** The text to write: trimmed, rounded, checked against the column, encoded and encrypted. Not for passwords. */
  toText(value: unknown): string;
  /**
   * The text to compare with `read`: trimmed and encoded, but not checked for size. For a list field, a list.
   * Equal values give equal text.
   */
  toOperand(value: unknown): string;
  /**
   * From `read(...)::text`, the column's own text, or `toText`. Throws an error that names the column when what is
   * stored has no property value.
   */
  fromText(text: string): unknown;
  /** What a resolver returns for a property value, so that it serializes as `json` would. */
  toResult(value: unknown): unknown;
  /** What a resolver returns for the parsed output of `json`. */
  fromJson(json: unknown): unknown;
  /** The base type's wire value, checked as by `toText`. It is what an `@extra` field keeps in its JSON field. */
  toBase(value: unknown): unknown;
  /** The property value of a base type's wire value: from `toBase`, or a `@default(value:)`. */
  fromBase(json: unknown): unknown;

  /** For a list field, the form of one item. */
  readonly item?: ValueForm;
  /** What the form was made from. A dialect makes the SQL for the value from these two. */
  readonly spec: ValueSpec;
  readonly hasCodec: boolean;
}

/** The part of a field that decides its form. */
export type ValueSpec = Pick<
  Field,
  "type" | "list" | "nullableItems" | "format" | "trim" | "transform" | "password" | "encrypted"
> & {
  /** For messages: `Product.price`. */
  readonly subject: string;
  readonly source?: Field["source"];
};

export interface ValueForms {
  of(field: Field): ValueForm;
  /** For values that no field holds, such as a sum. */
  derived(spec: ValueSpec): ValueForm;
  /** The one GraphQL type of a scalar or an enum, with the user's codec applied. */
  graphqlType(type: ValueType): GraphQLScalarType | GraphQLEnumType;
  hasCodec(type: ValueType): boolean;
}
