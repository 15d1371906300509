import { GraphQLEnumType, type GraphQLScalarType } from "graphql";
import type { CustomScalar, EnumType } from "../model/model";
import { SCALARS } from "../scalars/index";
import { graphqlScalar } from "../scalars/scalar";
import { runCodecOnInput, type ScalarCodec } from "./codec";

export function enumGraphqlType({ name, description, values }: EnumType): GraphQLEnumType {
  const configs = values.map(({ name, stored, description, deprecationReason }) => {
    return [name, { value: stored, description, deprecationReason }] as const;
  });
  return new GraphQLEnumType({ name, description, values: Object.fromEntries(configs) });
}

export function customGraphqlType({ name, description, base }: CustomScalar, codec?: ScalarCodec): GraphQLScalarType {
  if (!codec) return graphqlScalar(name, description, SCALARS[base]);
  return graphqlScalar(name, description, {
    parse: (input) => runCodecOnInput(() => codec.parse(input)),
    serialize: (value) => codec.serialize(value),
  });
}
