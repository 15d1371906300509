import { GraphQLScalarType, Kind, type ValueNode } from "graphql";
import { EspalierError } from "../common/errors";
import { jsonNumber } from "../common/json";
import type { ScalarName } from "./names";
import type { ColumnFormat, Storage } from "./storage";

/** Decides which filters, orders and aggregates a scalar gets. */
export type ScalarFamily =
  "text" | "integer" | "decimal" | "float" | "boolean" | "uuid" | "date" | "time" | "duration" | "json" | "bytes";

/** How a type's values cross the API. */
interface WireForm {
  /** The property value of a wire value or a property value. Throws `BAD_USER_INPUT`, without quoting the value. */
  readonly parse: (value: unknown) => unknown;
  readonly serialize: (value: unknown) => unknown;
}

/** What the rest of Espalier knows of a built-in scalar. */
export interface Scalar extends WireForm {
  readonly name: ScalarName;
  /** `date` is all that a group's bucket can truncate: DateTime, LocalDateTime and Date. */
  readonly family: ScalarFamily;
  /** Parses to the property value; serializes both the property value and the wire value. */
  readonly graphql: GraphQLScalarType;
  /** The default column type, as `format_type` spells it. */
  readonly sqlType: string;
  /** The TypeScript type of an entity's property. */
  readonly propertyType: string;
  /** Arrays compare only with arrays of their own type, so an item `inList` may be read as a wider one. */
  readonly storage: (format: ColumnFormat, inList: boolean) => Storage;
}

/** Completes a scalar that GraphQL does not define itself. */
export function withGraphqlType(description: string, scalar: Omit<Scalar, "graphql">): Scalar {
  return { ...scalar, graphql: graphqlScalar(scalar.name, description, scalar) };
}

export function graphqlScalar(name: string, description: string | undefined, wire: WireForm): GraphQLScalarType {
  return new GraphQLScalarType({
    name,
    description,
    serialize(value) {
      try {
        return wire.serialize(value);
      } catch (error) {
        // It is no fault of the client's input.
        if (!(error instanceof EspalierError) || error.code !== "BAD_USER_INPUT") throw error;
        throw new EspalierError(
          "INTERNAL_SERVER_ERROR",
          `A resolver returned a value that is no ${name}. ${error.message}`,
        );
      }
    },
    parseValue: wire.parse,
    parseLiteral: (node, variables) => wire.parse(valueOfLiteral(node, variables ?? {})),
  });
}

/** As graphql's `valueFromASTUntyped`, which rounds numbers. */
function valueOfLiteral(node: ValueNode, variables: Readonly<Record<string, unknown>>): unknown {
  switch (node.kind) {
    case Kind.NULL:
      return null;
    case Kind.INT:
    case Kind.FLOAT:
      return jsonNumber(node.value);
    case Kind.LIST:
      return node.values.map((item) => valueOfLiteral(item, variables) ?? null);
    case Kind.OBJECT:
      return Object.fromEntries(
        node.fields
          .map(({ name, value }) => [name.value, valueOfLiteral(value, variables)] as const)
          .filter(([, value]) => value !== undefined),
      );
    case Kind.VARIABLE:
      return Object.hasOwn(variables, node.name.value) ? variables[node.name.value] : undefined;
    default:
      return node.value;
  }
}
