import type { GraphQLScalarType } from "graphql";
import type { ScalarName } from "./names";

/** Decides which filters, orders and aggregates a scalar gets. */
export type ScalarFamily =
  "text" | "integer" | "decimal" | "float" | "boolean" | "uuid" | "date" | "time" | "duration" | "json" | "bytes";

/** What the rest of Espalier knows of a built-in scalar. */
export interface Scalar {
  readonly name: ScalarName;
  /** `date` is all that a group's bucket can truncate: DateTime, LocalDateTime and Date. */
  readonly family: ScalarFamily;
  /** Parses to the property value; serializes both the property value and the wire value. */
  readonly graphql: GraphQLScalarType;
  /** The default column type, as `format_type` spells it. */
  readonly sqlType: string;
  /** The TypeScript type of an entity's property. */
  readonly propertyType: string;
}
