// The only file here that relies on TypeORM's internals: the name of the global that holds decorator metadata.
// test/adapters/type-graphql/internals.once.test.ts fails if an upgrade changes that, or the entries that read/ uses.

import { DefaultNamingStrategy, getMetadataArgsStorage } from "typeorm";

/** The arguments of TypeORM's decorators, with one list for each kind of decorator. */
export type OrmMetadata = ReturnType<typeof getMetadataArgsStorage>;
export type OrmTable = OrmMetadata["tables"][number];
export type OrmColumn = OrmMetadata["columns"][number];
export type OrmRelation = OrmMetadata["relations"][number];

/** Gives the names that TypeORM uses where a decorator has none. */
export const ORM_NAMES = new DefaultNamingStrategy();

/** Pass this to a selector such as `(post) => post.author`, and it returns the property's name. */
export const PROPERTY_NAMES = new Proxy({}, { get: (_, name) => name });

/** Runs the synchronous `work` while TypeORM's decorators write to a new, empty storage. */
export function withOrmMetadata<T>(work: (orm: OrmMetadata) => T): T {
  const outer = getMetadataArgsStorage();
  Object.assign(globalThis, { typeormMetadataArgsStorage: undefined });
  try {
    return work(getMetadataArgsStorage());
  } finally {
    Object.assign(globalThis, { typeormMetadataArgsStorage: outer });
  }
}

/** Returns the entries whose target is one of `classes`, in the order of the classes. */
export function entriesFor<T extends { target?: unknown }>(entries: readonly T[], classes: readonly unknown[]): T[] {
  return classes.flatMap((owner) => entries.filter(({ target }) => target === owner));
}

export function columnNameOf({ propertyName, options }: OrmColumn): string {
  return options.name ?? propertyName;
}

export function tableNameOf({ name, target }: OrmTable): string {
  return ORM_NAMES.tableName(typeof target === "function" ? target.name : target, name);
}
