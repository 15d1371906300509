import type { Catalogue, CatalogueEnum, FullName } from "../../databases/postgres/schema/catalog/catalogue";
import type { EnumDeclaration } from "../../core/model/declarations";
import type { EnumType, Model } from "../../core/model/model";
import { CATALOG_TYPE_NAMES, enumTypeName } from "../../core/model/sql-types";
import { isInSdl, keyIn } from "./mapped";
import { keyOf, shown, unlessDefault, useIfNeeded, type Notes, type Table } from "./plan";
import type { TypeNames } from "./type-names";
import { enumWords, isUnspellable, Namespace } from "./words";

interface PulledEnum {
  readonly schema: string;
  /** For an enum that is mapped already, only its new values. */
  readonly declaration: EnumDeclaration;

  /** By label. */
  readonly valueNames: ReadonlyMap<string, string>;
}

export interface EnumNames {
  readonly all: readonly PulledEnum[];
  valueName(type: FullName, label: string): string | undefined;
}

/** Declares the enums that the tables use, and makes each the type of its columns. */
export function planEnums(
  tables: readonly Table[],
  { catalogue, model, names }: { catalogue: Catalogue; model: Model | undefined; names: TypeNames },
  notes: Notes,
): EnumNames {
  const found = new Map(catalogue.enums.map((type) => [keyOf(type), type]));
  const mapped = new Map<string, EnumType>();
  for (const type of model?.enums ?? [])
    if (type.storage.as === "NATIVE") mapped.set(keyIn(catalogue, type.storage.type), type);

  const pulled = new Map<string, PulledEnum>();
  for (const column of tables.filter(({ open }) => open).flatMap(({ columns }) => [...columns.values()])) {
    const type = column.found.enum && found.get(keyOf(column.found.enum));
    const existing = type && mapped.get(keyOf(type));
    // GraphQL has no empty enum, and an array of several dimensions is served as text.
    if (!type?.labels.length || column.format.type.endsWith("]") || (column.mapped && !existing)) continue;
    const result =
      pulled.get(keyOf(type)) ?? (existing ? extendEnum(type, existing, notes) : newEnum(type, names, catalogue));
    pulled.set(keyOf(type), result);
    if (!column.mapped) Object.assign(column, { scalar: undefined, typeName: result.declaration.name });
  }
  return { all: [...pulled.values()], valueName: (type, label) => pulled.get(keyOf(type))?.valueNames.get(label) };
}

function newEnum(type: CatalogueEnum, names: TypeNames, catalogue: Catalogue): PulledEnum {
  const name = names.nameEnum(type);
  const isPlain =
    type.schema === "public" && catalogue.defaultSchema === "public" && !CATALOG_TYPE_NAMES.has(type.name);
  const directives = useIfNeeded("storage", {
    name: unlessDefault(type.name, enumTypeName(name)),
    schema: isPlain ? undefined : type.schema,
  });
  const valueNames = nameValues(type.labels, new Map());
  const declaration = { name, description: type.comment, directives, values: declareValues(type.labels, valueNames) };
  return { schema: type.schema, declaration, valueNames };
}

function extendEnum(type: CatalogueEnum, existing: EnumType, notes: Notes): PulledEnum {
  const known = new Map(existing.values.map(({ stored, name }) => [String(stored), name]));
  // An extension can only append, and the order of the values matters.
  const appended = isInSdl(existing)
    ? type.labels.slice(type.labels.findLastIndex((label) => known.has(label)) + 1)
    : [];
  for (const label of type.labels.filter((each) => !known.has(each) && !appended.includes(each))) {
    notes.leftOut.push(
      `${shown(type)}: add its new value "${label}" to ${existing.name} yourself, at its place in the order.`,
    );
  }
  const valueNames = nameValues(appended, known);
  const declaration = { name: existing.name, directives: [], values: declareValues(appended, valueNames) };
  return { schema: type.schema, declaration, valueNames };
}

function nameValues(labels: readonly string[], known: ReadonlyMap<string, string>): Map<string, string> {
  const taken = new Namespace();
  taken.reserve(known.values());
  const wishes = labels.map((label, index) => ({ label, name: enumWords(label, known.size + index + 1) }));
  // A label that is a name as it stands keeps it.
  wishes.sort((a, b) => Number(b.label === b.name) - Number(a.label === a.name));
  return new Map([...known, ...wishes.map(({ label, name }) => [label, taken.take([name])] as const)]);
}

function declareValues(labels: readonly string[], names: ReadonlyMap<string, string>): EnumDeclaration["values"] {
  return labels.map((label) => {
    const name = names.get(label) ?? label;
    const directives = [
      ...useIfNeeded("value", { is: unlessDefault(label, name) }),
      ...useIfNeeded("label", { text: isUnspellable(label) ? label : undefined }),
    ];
    return { name, directives };
  });
}
