import {
  type FieldDefinitionNode,
  type GraphQLField,
  type GraphQLFieldResolver,
  type GraphQLObjectType,
  type GraphQLSchema,
  isIntrospectionType,
  isInterfaceType,
  isObjectType,
  Kind,
} from "graphql";
import { type Problem, ProblemsError } from "../common/problems";
import { didYouMean } from "../common/suggest";
import type { DirectiveUse } from "../model/declarations";
import type { SchemaExtension } from "../model/extension";
import type { AllowRule, Entity, Field, Member, Model } from "../model/model";
import { Report } from "../model/report";
import { directiveUses } from "../sdl/declare";
import { locationOf } from "../sdl/parse";
import { storedFields } from "./members";
import { type CustomRole, type FieldRole, roleOf } from "./roles";
import { sourcesOfResolver } from "./rule-sources";

type AnyField = GraphQLField<unknown, unknown>;

/** The user's resolver for a field: given for its type, or for one of the type's interfaces. */
export function resolverFor(
  extensions: readonly SchemaExtension[],
  type: GraphQLObjectType,
  field: string,
): GraphQLFieldResolver<unknown, unknown> | undefined {
  return [type, ...type.getInterfaces()]
    .flatMap(({ name }) => extensions.map(({ resolvers }) => resolvers.get(name)?.get(field)))
    .find((resolver) => resolver !== undefined);
}

/** Marks the fields that the user's code answers. */
export function assignCustomRoles(schema: GraphQLSchema, model: Model, extensions: readonly SchemaExtension[]): void {
  const problems = extensions.flatMap((extension) => strayResolvers(schema, extension));
  const entities = new Map(model.entities.map((entity) => [entity.name, entity]));
  const declared = declaredFields(extensions);

  for (const type of Object.values(schema.getTypeMap())) {
    if (!isObjectType(type) || isIntrospectionType(type)) continue;
    for (const field of Object.values<AnyField>(type.getFields())) {
      const entity = entities.get(type.name);
      const node = declared.get(`${type.name}.${field.name}`);
      const role = roleOf(field);
      const overridden = role !== undefined && resolverFor(extensions, type, field.name) !== undefined;
      const custom = node ? declaredRole(node, entity, problems) : memberRole(role, overridden);
      if (custom) field.extensions = { ...field.extensions, espalier: custom };
      else if (overridden) problems.push(notReplaceable(type, field));
    }
  }
  if (problems.length > 0) throw new ProblemsError(problems);
}

function declaredFields(extensions: readonly SchemaExtension[]): Map<string, FieldDefinitionNode> {
  const fields = new Map<string, FieldDefinitionNode>();
  for (const definition of extensions.flatMap(({ document }) => document.definitions)) {
    if (definition.kind !== Kind.OBJECT_TYPE_DEFINITION && definition.kind !== Kind.OBJECT_TYPE_EXTENSION) continue;
    for (const field of definition.fields ?? []) fields.set(`${definition.name.value}.${field.name.value}`, field);
  }
  return fields;
}

function memberRole(role: FieldRole | undefined, overridden: boolean): CustomRole | undefined {
  const member = role && memberOf(role);
  if (!member) return undefined;
  const source = member.kind === "field" ? member.source : undefined;
  if (source?.kind !== "resolver" && !overridden) return undefined;
  const needs = source?.kind === "resolver" ? source.needs : undefined;
  return { kind: "custom", member, needs: needs ?? storedFields(member.entity), allow: [], sources: [] };
}

function memberOf(role: FieldRole): Member | undefined {
  if (role.kind === "value") return role.field;
  return (role.kind === "one" || role.kind === "list") && role.origin.kind === "relation"
    ? role.origin.relation
    : undefined;
}

function declaredRole(node: FieldDefinitionNode, entity: Entity | undefined, problems: Problem[]): CustomRole {
  const location = locationOf(node);
  const uses = directiveArguments(node, "allow");
  const allow = uses.map((args): AllowRule => ({
    to: ["READ"],
    roles: args.roles === undefined ? undefined : names(args.roles),
    public: args.public === true,
    where: args.where,
    location,
  }));
  if (!entity && allow.some(({ where }) => where !== undefined)) {
    const message = `@allow(where:) on "${node.name.value}" has no row to test.`;
    problems.push({ location, message, hint: "Use roles or public here, and check the rest in the resolver." });
  }
  if (uses.some(({ after }) => after !== undefined)) {
    const message = `@allow(after:) on "${node.name.value}" has no update to test.`;
    problems.push({ location, message, hint: "Remove after, or put the rule on a stored type or field." });
  }
  if (uses.some(({ to }) => names(to).includes("HISTORY"))) {
    const message = `"${node.name.value}" is not stored, so it cannot have a rule for HISTORY.`;
    problems.push({ location, message, hint: "Put the rule on an @audited type." });
  }

  const needs = neededFields(node, entity, problems);
  const sources = needs && allow.length === 0 ? sourcesOfResolver(needs) : [];
  return { kind: "custom", needs: needs ?? (entity ? storedFields(entity) : []), allow, sources };
}

/** What `@resolver(needs:)` names, with a relation standing for its link fields. Undefined without it. */
function neededFields(node: FieldDefinitionNode, entity: Entity | undefined, problems: Problem[]): Field[] | undefined {
  const stored = entity ? storedFields(entity) : [];
  const needed = directiveArguments(node, "resolver")[0]?.needs;
  if (needed === undefined) return undefined;
  return names(needed).flatMap((name) => {
    const relation = entity?.relations.find((candidate) => candidate.name === name);
    if (relation) return relation.kind === "owner" ? relation.fields : [];
    const field = stored.find((candidate) => candidate.name === name);
    if (field) return field;
    const known = stored.map((other) => other.name);
    problems.push({
      location: locationOf(node),
      message: `@resolver(needs:) names "${name}", which is not a stored field.`,
      hint: didYouMean(name, known) ?? "List stored fields of the type.",
    });
    return [];
  });
}

/** The reader of the SDL has checked them. */
function directiveArguments(node: FieldDefinitionNode, name: string): DirectiveUse["args"][] {
  return directiveUses(node.directives, new Report())
    .filter((directive) => directive.name === name)
    .map(({ args }) => Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null)));
}

function names(value: unknown): string[] {
  return [value].flat().map(String);
}

function strayResolvers(schema: GraphQLSchema, { resolvers }: SchemaExtension): Problem[] {
  return [...resolvers].flatMap(([typeName, byField]) => {
    const type = schema.getType(typeName);
    if (!isObjectType(type) && !isInterfaceType(type)) {
      const hint = didYouMean(typeName, Object.keys(schema.getTypeMap())) ?? "Declare the type in schema/.";
      return [{ message: `resolvers/ has resolvers for "${typeName}", which is no object type of the API.`, hint }];
    }
    const known = Object.keys(type.getFields());
    return [...byField.keys()]
      .filter((name) => !known.includes(name))
      .map((name) => ({
        message: `resolvers/ has a resolver for "${typeName}.${name}", which the API lacks.`,
        hint: didYouMean(name, known) ?? "Declare the field in schema/, with `extend type` or @resolver.",
      }));
  });
}

function notReplaceable(type: GraphQLObjectType, field: AnyField): Problem {
  return {
    message: `resolvers/ has a resolver for "${type.name}.${field.name}", which Espalier generates and answers itself.`,
    hint: "Declare a field of your own for it. To change what a mutation does, use hooks or @entity(omit:).",
  };
}
