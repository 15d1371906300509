// What generated/entities.ts needs and hand-written code does not.
import { GraphQLScalarType } from "graphql";
import { parseJson } from "./core/common/json";

/** Stands for one of the model's own scalars in `@Field` and `@Arg`. The API puts the real one in its place. */
export function namedScalar(name: string, description?: string): GraphQLScalarType {
  return new GraphQLScalarType({ name, description });
}

/** A number in a directive that a double cannot hold. */
export function exactNumber(digits: string): unknown {
  return parseJson(digits);
}

/** The property type that a codec makes. */
export type CodecValue<Codec> = Codec extends { fromColumn(value: never): infer Value } ? Value : unknown;
