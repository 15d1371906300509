import type { GraphQLField, GraphQLSchema } from "graphql";
import { buildSchemaSync } from "type-graphql";
import { ProblemsError } from "../../../core/common/problems";
import type { DirectiveUse } from "../../../core/model/declarations";
import { DateTimeScalar, Decimal, DecimalScalar } from "../../../core/scalars/public";
import { lineage, namedClass } from "../classes";
import { annotationsOf, optionsOf } from "../decorator";
import { authorization, withOptions } from "../directives";
import type { Registry } from "../registry";
import type { EntityClass } from "../../../engine/request/entity-classes";

/** What Espalier needs to know of a field of TypeGraphQL's schema. */
interface FieldNote {
  /** Whether the user's code answers it: a resolver, a getter, a method or a middleware. */
  readonly coded: boolean;
  readonly directives: readonly DirectiveUse[];
  readonly target: EntityClass;
  readonly property: string;
}

/** Undefined for a field of a generated class that no resolver answers. */
export function noteOf({ extensions }: GraphQLField<unknown, unknown>): FieldNote | undefined {
  const { onField, onResolver } = extensions as Partial<Record<string, FieldNote>>;
  if (!onField || !onResolver) return onField ?? onResolver;
  // A property's own rules hold whichever class answers it.
  if (onResolver.directives.length === 0 || onResolver.target === onField.target) return { ...onField, coded: true };
  if (onField.directives.length === 0) return onResolver;
  const message = `Both ${onField.target.name} and ${onResolver.target.name} give ${onField.property} rules or directives.`;
  throw new ProblemsError([{ message, hint: "Keep them on only one of the two." }]);
}

/** TypeGraphQL's own schema, with a note on each field of hand-written code. The registry must be the current one. */
export function buildTypeGraphQLSchema(
  { graphql }: Registry,
  generated: ReadonlySet<unknown>,
  entities: readonly EntityClass[],
): GraphQLSchema {
  const note = (
    key: "onField" | "onResolver",
    target: EntityClass | undefined,
    property: string,
    coded: boolean,
  ): void => {
    if (!target) return;
    const own = graphql.authorizedFields.find((entry) => entry.target === target && entry.fieldName === property);
    const shared = graphql.resolverClasses.some((entry) => entry.target === target) || !entities.includes(target);
    const roles = (own ?? (shared ? graphql.authorizedResolver.find((entry) => entry.target === target) : undefined))
      ?.roles;
    const options = {
      allow: shared && !own ? optionsOf(target).allow : undefined,
      ...annotationsOf(target).get(property),
    };
    const value: FieldNote = { coded, directives: withOptions(authorization(roles), options), target, property };
    graphql.collectExtensionsFieldMetadata({ target, fieldName: property, extensions: { [key]: value } });
  };
  for (const { target, name } of graphql.fields.filter((field) => !generated.has(field.target))) {
    const wrapped =
      graphql.middlewares.some((entry) => entry.target === target && entry.fieldName === name) ||
      graphql.resolverMiddlewares.some((entry) => entry.target === target);
    note("onField", lineage(target)[0], name, wrapped);
  }
  for (const { target, methodName } of [...graphql.queries, ...graphql.mutations, ...graphql.fieldResolvers]) {
    note("onResolver", lineage(target)[0], methodName, true);
  }

  // A resolver class that another extends serves through that one.
  const classes = graphql.resolverClasses.map(({ target }) => lineage(target));
  const extended = new Set(classes.flatMap((line) => line.slice(1)));
  return buildSchemaSync({
    // TypeGraphQL refuses an empty list.
    resolvers: [
      namedClass("NoResolver"),
      ...classes.flatMap((line) => line.slice(0, 1)).filter((target) => !extended.has(target)),
    ],
    orphanedTypes: [...entities],
    scalarsMap: [
      { type: Date, scalar: DateTimeScalar },
      { type: Decimal, scalar: DecimalScalar },
    ],
    // @Authorized has become @allow, which the engine checks before any resolver runs.
    authChecker: () => true,
    // The whole API is checked once these parts are in it.
    skipCheck: true,
  });
}
