import { once } from "../../core/common/once";
import type { Catalogue } from "../../databases/postgres/schema/catalog/catalogue";
import type { EnumDeclaration, TypeDeclaration } from "../../core/model/declarations";
import { printDeclarations } from "../../core/sdl/print";
import { planEnums } from "./enums";
import { planLinks } from "./links";
import { isInSdl } from "./mapped";
import { nameMembers } from "./member-names";
import type { Notes } from "./plan";
import { planTables } from "./tables";
import { TypeNames, type Existing } from "./type-names";
import { declareType } from "./types";
import { warningsFor } from "./warnings";

/** What one schema of the database adds to the model. */
export interface PulledSchema {
  readonly schema: string;
  readonly text: string;
  readonly newTypes: number;
  readonly newEnums: number;
  /** The names of the types and enums that it extends. */
  readonly extended: readonly string[];
}

/** Writes the SDL for all that the `schemas` have and the existing model lacks. */
export function sdlOfCatalogue(
  catalogue: Catalogue,
  schemas: readonly string[],
  existing: Existing | undefined,
  notes: Notes,
): PulledSchema[] {
  const model = existing?.model;
  const tables = planTables(catalogue, schemas, model, notes);
  const names = new TypeNames(catalogue.defaultSchema, existing);
  names.nameTables(tables);
  const enums = planEnums(tables, { catalogue, model, names }, notes);
  planLinks(tables, catalogue, notes);
  nameMembers(tables, existing?.schema);
  notes.warnings.push(...tables.flatMap(warningsFor));

  const bySchema = new Map<string, { types: TypeDeclaration[]; enums: EnumDeclaration[] }>();
  const group = (schema: string) => once(bySchema, schema, () => ({ types: [], enums: [] }));
  for (const { schema, declaration } of enums.all)
    if (declaration.values.length > 0) group(schema).enums.push(declaration);
  for (const table of tables.filter(({ mapped }) => !mapped || isInSdl(mapped))) {
    const type = declareType(table, enums, catalogue.defaultSchema);
    if (type.fields.length + type.directives.length > 0) group(table.relation.schema).types.push(type);
  }

  const extend = new Set([...(model?.entities ?? []), ...(model?.enums ?? [])].map(({ name }) => name));
  const knownEnums = enums.all.map(({ declaration }) => declaration.name);
  const countNew = (parts: readonly { name: string }[]) => parts.filter(({ name }) => !extend.has(name)).length;
  return [...bySchema].map(([schema, parts]) => ({
    schema,
    text: printDeclarations({ ...parts, scalars: [], schemaDirectives: [] }, { extend, knownEnums }),
    newTypes: countNew(parts.types),
    newEnums: countNew(parts.enums),
    extended: [...parts.enums, ...parts.types].map(({ name }) => name).filter((name) => extend.has(name)),
  }));
}
