import "reflect-metadata";
import { getMetadataStorage } from "type-graphql";
import { getMetadataArgsStorage } from "typeorm";

/** What decorators have said during one load of a project. */
export interface Registry {
  readonly graphql: ReturnType<typeof getMetadataStorage>;
  readonly orm: ReturnType<typeof getMetadataArgsStorage>;
}

/**
 * TypeGraphQL and TypeORM keep what decorators say in globals. While `work` runs, which must not wait, they keep it
 * in a new registry, so that neither a reload, nor another project, nor the host's own classes get mixed in.
 */
export function withRegistry<T>(work: (registry: Registry) => T): T {
  const outer = {
    TypeGraphQLMetadataStorage: getMetadataStorage(),
    typeormMetadataArgsStorage: getMetadataArgsStorage(),
  };
  Object.assign(globalThis, { TypeGraphQLMetadataStorage: undefined, typeormMetadataArgsStorage: undefined });
  const registry = { graphql: getMetadataStorage(), orm: getMetadataArgsStorage() };
  try {
    const result = work(registry);
    // TypeGraphQL looks these up in the global whenever a resolver is called.
    outer.TypeGraphQLMetadataStorage.inputTypes.push(...registry.graphql.inputTypes.filter(({ fields }) => fields));
    outer.TypeGraphQLMetadataStorage.argumentTypes.push(
      ...registry.graphql.argumentTypes.filter(({ fields }) => fields),
    );
    return result;
  } finally {
    Object.assign(globalThis, outer);
  }
}
