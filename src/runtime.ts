// The entry `espalier/runtime`, which has what only generated/entities.ts needs.

import { GraphQLScalarType } from "graphql";
import { parseJson } from "./core/common/json";

/** A placeholder for a custom scalar in `@Field` and `@Arg`. The API replaces it with the real scalar of that name. */
export function namedScalar(name: string, description?: string): GraphQLScalarType {
  return new GraphQLScalarType({ name, description });
}

/** Represents a number in a directive that a double cannot hold. */
export function exactNumber(digits: string): unknown {
  return parseJson(digits);
}

/** The TypeScript type of the values that a codec produces. */
export type CodecValue<Codec> = Codec extends { fromColumn(value: never): infer Value } ? Value : unknown;
