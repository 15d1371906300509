import type {
  GraphQLFieldConfigArgumentMap,
  GraphQLInputObjectType,
  GraphQLNamedType,
  GraphQLNamedOutputType,
} from "graphql";
import type { Entity, Model } from "../model/model";
import type { ValueForms } from "../values/form";

/** The generated types, each made once, when it is first asked for. */
export interface ApiTypes {
  readonly model: Model;
  readonly forms: ValueForms;
  /** Makes the type once. Two owners that ask for one name are reported as a problem of the model. */
  named<T extends GraphQLNamedType>(name: string, owner: TypeOwner, make: (name: string) => T): T;
  /** The entries as a map of fields. A name that comes twice is reported as a problem of the model. */
  fields<T>(type: string, owner: TypeOwner, entries: Iterable<readonly [string, T]>): Record<string, T>;
  /** `Product`, nullable. */
  row(entity: Entity): GraphQLNamedOutputType;
  /** `ProductBatchResult`, nullable. */
  batchResult(entity: Entity): GraphQLNamedOutputType;
  filter(entity: Entity): GraphQLInputObjectType;
  /** The arguments of a lookup: every field of every key that clients can see, each optional. */
  keyArguments(entity: Entity): GraphQLFieldConfigArgumentMap;
}

/** The part of the model that a generated type is named for. */
export type TypeOwner = Pick<Entity, "name" | "location">;
