import type { DocumentNode, GraphQLFieldResolver, GraphQLNamedType, GraphQLTypeResolver } from "graphql";

/** What the user adds to the generated API, whether in SDL with a resolver map or in TypeGraphQL classes. */
export interface SchemaExtension {
  /**
   * Types that are not stored, and `extend type` for `Query`, `Mutation` and entities. It may name generated types.
   * Its fields may carry `@allow`, and on an entity `@resolver(needs:)`.
   */
  readonly document: DocumentNode;
  /** The resolvers by type name, then by field name. One may also replace a stored field of an entity. */
  readonly resolvers: ReadonlyMap<string, ReadonlyMap<string, GraphQLFieldResolver<unknown, unknown>>>;
  /** The type resolvers, by the name of an interface or union in `document`. */
  readonly typeResolvers: ReadonlyMap<string, GraphQLTypeResolver<unknown, unknown>>;
  /** Scalars, enums and inputs of `document` whose behaviour SDL cannot express. */
  readonly implementations: readonly GraphQLNamedType[];
}
