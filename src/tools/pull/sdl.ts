// Runs the steps that turn a catalog into SDL. It touches neither the database nor any file.

import { getOrCreate } from "../../core/common/util";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { EnumDeclaration, TypeDeclaration } from "../../core/model/declarations";
import { snakeCase } from "../../core/model/naming";
import { printDeclarations } from "../../core/sdl/print";
import type { Catalog } from "../../engine/migrate/catalog";
import { declareEntity } from "./declare-entity";
import { hasIndex } from "./declare-relations";
import { planEnums } from "./enums";
import { nameMembers } from "./field-names";
import { planLinks } from "./links";
import { isInSdl, noteName, type PulledTable, type PullNotes } from "./plan";
import { planTables } from "./tables";
import { TypeNames, type ExistingProject } from "./type-names";

/** What one schema of the database adds to the model. */
export interface PulledSchema {
  readonly schema: string;
  readonly text: string;
  readonly newTypes: number;
  readonly newEnums: number;
  /** The names of the types and enums that it extends. */
  readonly extended: readonly string[];
}

/** Gives the SDL for all that the `schemas` have and the existing model lacks. */
export function sdlOfCatalog(
  catalog: Catalog,
  types: DatabaseTypes,
  schemas: readonly string[],
  existing: ExistingProject | undefined,
  notes: PullNotes,
): PulledSchema[] {
  const model = existing?.model;
  const tables = planTables(catalog, schemas, model, notes);
  const names = new TypeNames(catalog.defaultSchema, existing, types);
  names.nameTables(tables);
  const enums = planEnums(tables, { catalog, model, names, types }, notes);
  planLinks(tables, catalog, types, notes);
  nameMembers(tables, existing?.schema);
  notes.warnings.push(...tables.flatMap(warningsFor));

  const bySchema = new Map<string, { types: TypeDeclaration[]; enums: EnumDeclaration[] }>();
  const group = (schema: string) => getOrCreate(bySchema, schema, () => ({ types: [], enums: [] }));
  for (const { schema, declaration } of enums.all)
    if (declaration.values.length > 0) group(schema).enums.push(declaration);
  for (const table of tables.filter(({ mapped }) => !mapped || isInSdl(mapped))) {
    const type = declareEntity(table, { catalog, types, enums });
    if (type.fields.length + type.directives.length > 0) group(table.source.schema).types.push(type);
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

const SECRET_NAME =
  /(^|_)(pass(word|wd|phrase|code)?|pwd|secret|token|salt|otp|ssn|cvv|cvc|(api|private|access|secret|session|signing|encryption)_?key|(credit_?)?card_?number|credit_card)(_(hash|digest|enc|encrypted))?$/;

/** What the user should look at before serving the new parts of a table. */
function warningsFor({ source, mapped, readOnly, columns, links, name }: PulledTable): string[] {
  const secrets = [...columns.values()]
    .filter((column) => !column.mapped && column.scalar !== "Boolean" && SECRET_NAME.test(snakeCase(column.found.name)))
    .map((column) => `${name}.${column.name} looks like a secret, and will be served. Add @hidden or @password to it.`);
  if (mapped) return secrets;

  const isKeyless = readOnly && (source.kind === "table" || source.kind === "partitioned");
  const slowTree = links.find((link) => link.isTree && !readOnly && !hasIndex(link));
  return [
    ...secrets,
    ...(slowTree
      ? [
          `${name}.${slowTree.name} has no index, so each step down its tree reads the whole table. For a large tree, remove its "index: false" and migrate.`,
        ]
      : []),
    ...(isKeyless ? [`${name} is read-only, since ${noteName(source)} has no key.`] : []),
    ...(source.inherited && !readOnly
      ? [
          `${name} also has the rows of tables that inherit from ${noteName(source)}, and nothing keeps its key unique among those. If a key can repeat, make it @entity(readOnly: true): a write would change all rows that have it.`,
        ]
      : []),
    ...(source.populated
      ? []
      : [`${name} cannot be read until you run REFRESH MATERIALIZED VIEW on ${noteName(source)}.`]),
    ...(source.hasInsertTrigger && !readOnly
      ? [`A trigger runs before each new ${name}. Add @default(database: true) to any required field that it fills.`]
      : []),
  ];
}
