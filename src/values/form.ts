import type { GraphQLEnumType, GraphQLScalarType } from "graphql";
import type { Sql } from "../common/sql";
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
  /** Casts a parameter, or a `text` expression, holding `toOperand`'s or `read(...)::text`'s text so that it compares with `read`. */
  operand(text: Sql): Sql;
  /** The same for an untyped parameter that holds an array of such texts. Not for list fields. */
  operands(array: Sql): Sql;
  /** What to assign to the column, from a `text` expression holding `toText`'s text. */
  write(text: Sql): Sql;
  /** The value that filters, order and keys see, from the stored one. It hides no plain column from its index. */
  read(stored: Sql): Sql;
  /**
   * What order, `lt` and JSON's filters compare, from a read value or an operand: itself, but for enums out of declared
   * order and for JSON that is not jsonb.
   */
  rank(value: Sql): Sql;
  /** The wire value as JSON text, from a read value; NULL for NULL. It may be `unfinished(value)`. */
  json(value: Sql): Sql;
  /** `json(read(stored))`, except that an `@extra` key of the wrong type, which reads as NULL, is `unfinished`. */
  storedJson(stored: Sql): Sql;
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
