import { withVariants } from "../../../core/model/inheritance";
import type { Entity, EnumType, Model } from "../../../core/model/model";
import { columnsOf } from "./columns-of-model";
import { constraintsOf } from "./constraints-of-model";
import { mark, type Enum, type Layout, type TableLayout } from "./layout";
import { modelled, ModelNames } from "./model-names";
import { qualified } from "./text";

/** The structure that the model asks for. */
export function layoutOf(model: Model): Layout {
  const names = new ModelNames(model);
  const bases = model.entities.filter(({ inheritance }) => inheritance?.kind !== "variant");
  // A table that a readOnly entity shares with a writable one is the writable one's.
  const written = new Set(bases.filter(({ readOnly }) => !readOnly).map(({ table }) => qualified(table)));
  const tables = bases.filter(({ readOnly, table }) => !readOnly || !written.has(qualified(table)));
  const used = new Set(model.entities.flatMap(enumsUsedBy));
  return {
    enums: model.enums.filter((type) => used.has(type)).map(enumOf),
    tables: tables.map((entity) => tableOf(entity, names)),
  };
}

/** Computed and `@extra` fields count, since reads cast their values to the enum's type. */
function enumsUsedBy({ readOnly, fields }: Entity): EnumType[] {
  if (readOnly) return [];
  return fields.flatMap(({ type, source }) => (type.kind === "enum" && source.kind !== "resolver" ? type.enum : []));
}

function enumOf(type: EnumType): Enum {
  return {
    ...modelled(type),
    storage: type.storage.as,
    type: type.storage.as === "NATIVE" ? { schema: type.storage.type.schema, name: type.storage.type.name } : undefined,
    values: type.values.map((value) => ({ ...modelled(value), stored: String(value.stored) })),
  };
}

function tableOf(entity: Entity, names: ModelNames): TableLayout {
  const audited = mark(!entity.readOnly && withVariants(entity).some((member) => member.audited));
  return {
    schema: entity.table.schema,
    name: entity.table.name,
    ...names.ofTable(entity),
    readOnly: mark(entity.readOnly),
    audited,
    hasHistory: audited,
    columns: columnsOf(entity, names),
    constraints: entity.readOnly ? [] : constraintsOf(entity, names),
  };
}
