import { listed } from "../../common/words";
import type { Literal } from "../model";

/** The type of a directive's argument. */
export interface Argument<T> {
  /** The type as SDL spells it. */
  readonly type: string;
  /** The declaration of a type that GraphQL does not have built in. */
  readonly declaration?: string;
  /** Describes the type in messages: "a whole number". */
  readonly expected: string;
  /** The choices of an enum. */
  readonly values?: readonly string[];
  readonly required?: true;
  /** Gives undefined for a value that is not of this type. */
  read(value: unknown): T | undefined;
}

export const text: Argument<string> = {
  type: "String",
  expected: "text that is not empty",
  read: (value) => (typeof value === "string" && value.trim() !== "" && !value.includes("\0") ? value : undefined),
};

export const flag: Argument<boolean> = {
  type: "Boolean",
  expected: "true or false",
  read: (value) => (typeof value === "boolean" ? value : undefined),
};

export function integer(min: number, max: number): Argument<number> {
  return {
    type: "Int",
    expected: `a whole number from ${min} to ${max}`,
    read: (value) =>
      typeof value === "number" && Number.isInteger(value) && value >= min && value <= max ? value : undefined,
  };
}

export const anyValue: Argument<Literal> = {
  type: "EspalierValue",
  declaration: "scalar EspalierValue",
  expected: "a value",
  read: (value) => value,
};

export const filter: Argument<Literal> = {
  ...anyValue,
  expected: 'a filter, such as { ownerId: { eq: { _claim: "sub" } } }',
  read: (value) => (typeof value === "object" && !Array.isArray(value) ? value : undefined),
};

export function choice<const T extends string>(type: string, values: readonly T[]): Argument<T> {
  return {
    type,
    declaration: `enum ${type} {\n${values.map((value) => `  ${value}\n`).join("")}}`,
    expected: listed(values, "or"),
    values,
    read: (value) => values.find((candidate) => candidate === value),
  };
}

/** As in GraphQL, a single item stands for a list of one. */
export function list<T>(item: Argument<T>): Argument<readonly T[]> {
  return {
    ...item,
    type: `[${item.type}!]`,
    expected: `a list in which each item is ${item.expected}`,
    read(value) {
      const given: unknown[] = Array.isArray(value) ? value : [value];
      const items = given.map((each) => item.read(each));
      return items.every((each) => each !== undefined) ? items : undefined;
    },
  };
}

export function mandatory<T>(argument: Argument<T>): Argument<T> & { readonly required: true } {
  return { ...argument, type: `${argument.type}!`, required: true };
}
