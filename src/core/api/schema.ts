import { GraphQLObjectType, GraphQLSchema, isInputObjectType, isInterfaceType, isObjectType } from "graphql";
import { ProblemsError } from "../common/problems";
import type { SchemaExtension } from "../model/extension";
import type { Model } from "../model/model";
import type { ValueForms } from "../values/form";
import { batchResultType } from "./collections";
import { assignCustomRoles } from "./custom-roles";
import { applyExtensions } from "./extend";
import { entityFilterType } from "./filters";
import { isServed } from "./members";
import { modelField } from "./model-info";
import { keyArguments, queryFields } from "./queries";
import { ESPALIER, TypeRegistry } from "./registry";
import { rowType } from "./rows";
import type { ApiTypes } from "./types";
import type { FieldEntry, OutputField } from "./wrappers";
import { mutationFields } from "./write/mutations";

interface ApiSource {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly extensions: readonly SchemaExtension[];
}

/** The whole API, without resolvers: each field's role says what it means. */
export function buildApiSchema(source: ApiSource): GraphQLSchema {
  const schema = applyExtensions(generatedSchema(source), source.extensions);
  assignCustomRoles(schema, source.model, source.extensions);
  return schema;
}

function generatedSchema({ model, forms }: ApiSource): GraphQLSchema {
  const registry = new TypeRegistry(model);
  const types: ApiTypes = {
    model,
    forms,
    named: (name, owner, make) => registry.named(name, owner, make),
    fields: (type, owner, entries) => registry.fields(type, owner, entries),
    row: (entity) => rowType(types, entity),
    batchResult: (entity) => batchResultType(types, entity),
    filter: (entity) => entityFilterType(types, entity),
    keyArguments: (entity) => keyArguments(types, entity),
  };
  const entities = model.entities.filter(isServed);
  const root = (name: string, entries: FieldEntry<OutputField>[]) =>
    types.named(name, ESPALIER, () => new GraphQLObjectType({ name, fields: types.fields(name, ESPALIER, entries) }));

  const rows = entities.map((entity) => types.row(entity));
  const query = root("Query", [
    ...entities.flatMap((entity) => queryFields(types, entity)),
    ["_model", modelField(types)],
  ]);
  const mutations = entities.flatMap((entity) => Object.entries(mutationFields(types, entity)));
  const mutation = mutations.length > 0 ? root("Mutation", mutations) : undefined;

  expandAll(registry);
  if (registry.problems.length > 0) throw new ProblemsError(registry.problems);

  const declared = [
    ...model.enums.map((declaration) => forms.graphqlType({ kind: "enum", enum: declaration })),
    ...model.scalars.map((custom) => forms.graphqlType({ kind: "scalar", base: custom.base, custom })),
  ];
  return new GraphQLSchema({ query, mutation, types: [query, ...(mutation ? [mutation] : []), ...rows, ...declared] });
}

/** Makes every type now, so that a collision is ours to report, with its place. */
function expandAll(registry: TypeRegistry): void {
  for (const type of registry.made) {
    if (isObjectType(type) || isInterfaceType(type)) type.getInterfaces();
    if (isObjectType(type) || isInterfaceType(type) || isInputObjectType(type)) type.getFields();
  }
}
