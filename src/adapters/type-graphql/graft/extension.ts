import type { GraphQLSchema } from "graphql";
import { messageOf } from "../../../core/common/errors";
import { ProblemsError } from "../../../core/common/problems";
import type { SchemaExtension } from "../../../core/model/extension";
import { lineage } from "../classes";
import { extractExtension, type GraftSource } from "./extract";
import { buildTypeGraphQLSchema } from "./schema";

/** What TypeGraphQL classes add to the generated API; undefined, and quick, when they add nothing. */
export function graftTypeGraphQL(source: GraftSource): SchemaExtension | undefined {
  const { catalog, model, classes, generated } = source;
  const { graphql } = catalog.registry;
  if (graphql.subscriptions.length > 0) {
    const hint = "Remove it: Espalier serves queries and mutations only.";
    throw new ProblemsError(
      graphql.subscriptions.map(({ target, methodName }) => ({
        location: source.locate(target, methodName),
        message: `${target.name}.${methodName} is a subscription.`,
        hint,
      })),
    );
  }
  const extended = new Set<unknown>(
    graphql.fieldResolvers
      .flatMap(({ target }) =>
        graphql.resolverClasses.filter((entry) => lineage(entry.target).some((owner) => owner === target)),
      )
      .flatMap(objectTypeOf),
  );
  const entities = model.entities.filter((entity) => {
    const target = classes.classOf(entity);
    return (
      !entity.retired &&
      catalog.typeOf(target) &&
      (!generated.has(target) ||
        [...lineage(target), ...(catalog.typeOf(target)?.interfaceClasses ?? [])].some((owner) => extended.has(owner)))
    );
  });
  if (entities.length === 0 && graphql.resolverClasses.length === 0) return undefined;

  let schema: GraphQLSchema;
  try {
    schema = buildTypeGraphQLSchema(
      catalog.registry,
      generated,
      entities.map((entity) => classes.classOf(entity)),
    );
  } catch (error) {
    throw new ProblemsError([
      {
        message: `TypeGraphQL cannot build its part of the API: ${messageOf(error)}`,
        hint: "Fix that class in resolvers/ or entities/.",
      },
    ]);
  }
  return extractExtension(schema, entities, source);
}

function objectTypeOf(resolver: { getObjectType(): unknown }): unknown[] {
  try {
    return [resolver.getObjectType()];
  } catch {
    // It names no type. TypeGraphQL says so if it needs one.
    return [];
  }
}
