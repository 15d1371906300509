// Runs the steps that turn a catalog into SDL. It touches no file, and the database only through `SdlOptions`.

import { getOrCreate } from "../../core/common/util";
import { counted } from "../../core/common/words";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { EnumDeclaration, TypeDeclaration } from "../../core/model/declarations";
import { printDeclarations } from "../../core/sdl/print";
import { bypassWarnings, type Catalog } from "../../engine/migrate/catalog";
import type { CatalogView } from "../../engine/migrate/catalog-views";
import { declareEntity } from "./declare-entity";
import { planEnums } from "./enums";
import { nameMembers } from "./field-names";
import { omissionNotes } from "./grants";
import { findStoredNulls, type NullTest } from "./stored-nulls";
import { planLinks } from "./links";
import { isInSdl, isView, linkNoteName, noteName, type PulledTable, type PullNotes } from "./plan";
import { shortLinkNames, type NameStyle } from "./short-names";
import { planTables, pulledTest } from "./tables";
import { planTrees, type CycleTest } from "./trees";
import { plainName, TypeNames, type ExistingProject } from "./type-names";
import { withInferredViews } from "./views";
import { engineWarnings, warningsFor } from "./warnings";

/** What one schema of the database adds to the model. */
export interface PulledSchema {
  readonly schema: string;
  readonly text: string;
  readonly newTypes: number;
  readonly newEnums: number;
  /** The names of the types and enums that it extends. */
  readonly extended: readonly string[];
}

export interface SdlOptions {
  /** If they are given, the views' keys, relations and writability are inferred. */
  readonly views?: readonly CatalogView[];
  readonly guessLinks?: boolean;
  /** Undefined if the user has not chosen, which gives long names. */
  readonly names?: NameStyle;
  readonly hasCycle: CycleTest;
  readonly holdsNull: NullTest;
}

/** Gives the SDL for all that the `schemas` have and the existing model lacks. */
export async function sdlOfCatalog(
  found: Catalog,
  types: DatabaseTypes,
  schemas: readonly string[],
  existing: ExistingProject | undefined,
  notes: PullNotes,
  { views, guessLinks = false, names: style, hasCycle, holdsNull }: SdlOptions,
): Promise<PulledSchema[]> {
  const model = existing?.model;
  const catalog = views ? withInferredViews(found, views, pulledTest(found, schemas, model)) : found;
  const tables = planTables(catalog, schemas, model, notes);
  const names = new TypeNames(catalog.defaultSchema, existing, types, style === "short");
  names.nameTables(tables);
  const enums = planEnums(tables, { catalog, model, names, types }, notes);
  planLinks(tables, catalog, types, notes, guessLinks);
  await planTrees(tables, hasCycle, notes);
  await findStoredNulls(tables, holdsNull, notes);
  nameMembers(tables, existing?.schema, style === "short");
  notes.guessed.push(...tables.flatMap(guessNotes));
  notes.leftOut.push(...omissionNotes(tables));
  const bypassed = tables.map(({ source }) => source).filter(({ rowSecurity }) => rowSecurity === "bypassed");
  notes.warnings.push(
    ...(model?.rowSecurity ? [] : bypassWarnings(bypassed)),
    ...tables.flatMap(warningsFor),
    ...engineWarnings(tables),
  );
  notes.tips.push(...(style ? [] : shortNameTips(tables)), ...(views ? [] : viewTips(tables)));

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
  const { timeZone } = found;
  const schemaDirectives = timeZone === undefined || model?.database ? [] : [{ name: "database", args: { timeZone } }];
  return [...bySchema].map(([schema, parts], index) => ({
    schema,
    text: printDeclarations(
      { ...parts, scalars: [], schemaDirectives: index === 0 ? schemaDirectives : [] },
      { extend, knownEnums },
    ),
    newTypes: countNew(parts.types),
    newEnums: countNew(parts.enums),
    extended: [...parts.enums, ...parts.types].map(({ name }) => name).filter((name) => extend.has(name)),
  }));
}

function guessNotes({ links, name }: PulledTable): string[] {
  return links
    .filter(({ guessed }) => guessed)
    .map((link) => `${name}.${link.name}: ${linkNoteName(link)} refers to ${noteName(link.to.source)}.`);
}

const START_OVER = "To use it, first delete the new files in schema/.";

/** Points to short names, if they would fix a name that repeats itself or has lost a letter. */
function shortNameTips(tables: readonly PulledTable[]): string[] {
  const [example] = tables.flatMap((table) => {
    const { name, mapped, links } = table;
    const isCut = !mapped && name === plainName(table, false) && name !== plainName(table, true);
    const repeated = links.flatMap((link) => {
      const repeats = link.name.toLowerCase().split(link.to.name.toLowerCase()).length > 2;
      const short = repeats ? shortLinkNames(link)?.link : undefined;
      return short && short !== link.name ? `${name}.${short} in place of ${name}.${link.name}` : [];
    });
    return isCut ? [...repeated, `${plainName(table, true)} in place of ${name}`] : repeated;
  });
  return example ? [`--names short gives names such as ${example}. ${START_OVER}`] : [];
}

function viewTips(tables: readonly PulledTable[]): string[] {
  const count = tables.filter(({ source, mapped }) => !mapped && isView(source)).length;
  if (count === 0) return [];
  return [`--views looks for the keys, relations and writes of ${counted(count, "view")}. ${START_OVER}`];
}
