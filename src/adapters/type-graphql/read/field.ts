import { messageOf } from "../../../core/common/errors";
import type { FieldDeclaration } from "../../../core/model/declarations";
import { authorization, deprecation, directive, withOptions } from "../directives";
import { parseReference } from "./catalog";
import { readColumn } from "./column";
import { about, columnNameOf, type Property, type Reading } from "./property";
import { readRelation } from "./relation";

/** Undefined for what is not stored: getters, methods and other properties that only TypeGraphQL knows. */
export function readField(property: Property, ofEntity: boolean, reading: Reading): FieldDeclaration | undefined {
  const { name, subject, field, column, relation, options, owners, location } = property;
  const { catalog, problems } = reading;
  const stored = column ?? relation ?? options.computed ?? options.extra ?? options.retired ?? options.relation;
  if ((ofEntity && !stored) || options.addedBy !== undefined) return undefined;
  // An interface that is no entity only promises its fields; each entity says how they are stored.
  const [implied, directives] = !ofEntity
    ? []
    : relation
      ? readRelation(property, relation, reading)
      : column
        ? readColumn(property, column, reading)
        : [];
  let type = implied ?? (field && catalog.referenceOf(field));
  try {
    if (options.type !== undefined) type = parseReference(options.type);
  } catch (error) {
    problems.push({
      location,
      message: `The type of ${subject} cannot be read: ${messageOf(error)}`,
      hint: 'Write it as in GraphQL, such as "[String!]!".',
    });
  }
  if (!type || (!ofEntity && !field)) {
    if (ofEntity)
      problems.push({ location, message: `${subject} has no type.`, hint: "Name it with @Field(() => String)." });
    return undefined;
  }
  if (field && field.schemaName !== name) {
    const hint = `Name the property ${field.schemaName}, and keep its column with @Column({ name: "${column ? columnNameOf(column) : name}" }).`;
    problems.push({ location, message: `${subject} is stored, so @Field cannot give it another name.`, hint });
  }
  const secret =
    !field && options.type === undefined && !options.password && !options.retired && !column?.options.primary;
  const roles = about(catalog.registry.graphql.authorizedFields, owners).find(
    ({ fieldName }) => fieldName === name,
  )?.roles;
  const all = [
    ...(directives ?? []),
    ...(secret ? [directive("hidden")] : []),
    ...deprecation(field?.deprecationReason),
    ...authorization(roles),
  ];
  return {
    name,
    type,
    description: field?.description ?? options.description,
    directives: withOptions(all, options).map((use) => ({ ...use, location })),
    location,
  };
}
