// Chooses the GraphQL types of the parameters and results of functions, and declares those that the model lacks.

import { isServed } from "../../core/api/members";
import { getOrCreate } from "../../core/common/util";
import { RESERVED_FIELD_NAMES } from "../../core/model/api-names";
import type { DatabaseTypes } from "../../core/model/database-types";
import type { EnumDeclaration, TypeDeclaration, TypeReference } from "../../core/model/declarations";
import type { Entity } from "../../core/model/model";
import { constantCase, snakeCase } from "../../core/model/naming";
import type { BoundFunctions } from "../../engine/functions/bind";
import {
  type CatalogFunction,
  type CatalogRow,
  type CatalogType,
  type CatalogValue,
  onlyOutput,
} from "../../engine/functions/catalog";
import { type Catalog, catalogKey } from "../../engine/migrate/catalog";
import { nameKey } from "../../engine/migrate/layout/layout";
import { newEnum } from "./enums";
import { Namespace, toFieldName, toTypeName } from "./names";
import { mappedTables, unlessDefault, useIfNeeded } from "./plan";
import type { ExistingProject, TypeNames } from "./type-names";
import { looksSecret } from "./warnings";

interface TypesContext {
  readonly catalog: Catalog;
  readonly types: DatabaseTypes;
  readonly project: ExistingProject;
  readonly names: TypeNames;
}

export class FunctionTypes {
  readonly enums: EnumDeclaration[] = [];
  readonly resultTypes: TypeDeclaration[] = [];
  readonly warnings: string[] = [];
  readonly #tables: ReadonlyMap<string, Entity>;
  /** The GraphQL name of each enum and composite type, by `nameKey`. */
  readonly #names = new Map<string, string>();

  constructor(
    private readonly context: TypesContext,
    bound: BoundFunctions,
  ) {
    const { catalog, project } = context;
    this.#tables = mappedTables(project.model, catalog);
    for (const { name, storage } of project.model.enums)
      if (storage.as === "NATIVE") this.#names.set(catalogKey(catalog, storage.type), name);
    for (const [{ target }, { found, outputIsRow }] of bound) {
      const row = outputIsRow && target.internal ? onlyOutput(found)?.type.row : undefined;
      if (row) this.#names.set(nameKey(row), target.name);
    }
  }

  entityOf({ row }: CatalogType): Entity | undefined {
    const entity = row && this.#tables.get(nameKey(row));
    return entity && isServed(entity) ? entity : undefined;
  }

  /** The type itself or that of one of its columns, if a result cannot show it. */
  unfitPart(type: CatalogType): CatalogType | undefined {
    if (type.value ?? this.entityOf(type)) return undefined;
    if (!type.row?.columns.length) return type;
    return type.row.columns.map((column) => this.unfitPart(column.type)).find(Boolean);
  }

  /** The retired entity whose rows the type has, at any depth. An object type for them would serve them again. */
  retiredPart(type: CatalogType): Entity | undefined {
    if (!type.row || this.entityOf(type)) return undefined;
    const entity = this.#tables.get(nameKey(type.row));
    return entity?.retired ? entity : type.row.columns.map((column) => this.retiredPart(column.type)).find(Boolean);
  }

  /** Whether the function's field is a list of objects. */
  returnsRows(found: CatalogFunction): boolean {
    const only = onlyOutput(found)?.type;
    return only ? only.row !== undefined && (found.returnsSet || only.list) : found.returnsSet;
  }

  /** `stem` starts the name of the type for several outputs. */
  resultOf(found: CatalogFunction, stem: string): TypeReference {
    const { outputs, returnsSet } = found;
    const only = onlyOutput(found)?.type;
    if (only?.value && returnsSet) return { ...this.valueOf(only), list: true, nullableItems: true, required: true };
    if (only) return this.#typeOf({ ...only, list: only.list || returnsSet });
    if (outputs.length === 0) return rowsOf("Boolean", false);
    return rowsOf(this.#declare([`${stem}Result`], outputs), returnsSet);
  }

  valueOf({ value, list, enum: enumName }: CatalogType): TypeReference {
    const { catalog, names, types } = this.context;
    const found = enumName && catalog.enums.find((each) => nameKey(each) === nameKey(enumName));
    // GraphQL has no empty enum.
    const name = found?.labels.length
      ? getOrCreate(this.#names, nameKey(found), () => {
          const { declaration } = newEnum(found, names, catalog, types);
          this.enums.push(declaration);
          return declaration.name;
        })
      : (value?.scalar ?? "String");
    return { name, list, nullableItems: list, required: false };
  }

  #typeOf(type: CatalogType): TypeReference {
    return type.row ? rowsOf(this.entityOf(type)?.name ?? this.#composite(type.row), type.list) : this.valueOf(type);
  }

  #composite(row: CatalogRow): string {
    const name = toTypeName(row.name, "Type");
    return getOrCreate(this.#names, nameKey(row), () => this.#declare([name, `${name}Result`], row.columns));
  }

  #declare(candidates: readonly string[], columns: readonly CatalogValue[]): string {
    const name = this.context.names.nameResultType(candidates);
    const taken = new Namespace(constantCase);
    taken.reserve(RESERVED_FIELD_NAMES);
    const fields = columns.map((column, index) => {
      const preferred = toFieldName(column.name, index + 1);
      const field = taken.take([preferred, `${preferred}Column`]);
      const directives = useIfNeeded("column", { name: unlessDefault(column.name, snakeCase(field)) });
      const { value } = column.type;
      if (value && looksSecret(name, column.name, value.scalar))
        this.warnings.push(
          `${name}.${field} looks like a secret, and will be served. Remove it unless clients need it.`,
        );
      return { name: field, type: this.#typeOf(column.type), directives };
    });
    this.resultTypes.push({ kind: "type", name, implements: [], directives: [], fields });
    return name;
  }
}

/** A list of rows is never null, and has no null items. */
function rowsOf(name: string, list: boolean): TypeReference {
  return { name, list, required: list, nullableItems: false };
}
