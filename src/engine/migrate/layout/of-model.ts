// Makes the layout that a model asks for.

import { isIdentity } from "../../../core/api/writable";
import { clearsKeyCondition, partlyCleared } from "../../../core/model/cleared-links";
import { columnName } from "../../../core/model/fields";
import { discriminatorValue, withVariants } from "../../../core/model/inheritance";
import { identifyingFields } from "../../../core/model/live";
import type { Entity, EnumType, Field, Key, Model, Numbering, OwnerRelation } from "../../../core/model/model";
import { isMigrated } from "../../../core/model/model";
import { physicalName } from "../../../core/model/naming";
import type { LayoutSyntax } from "../schema-dialect";
import { withDeferralColumn } from "./deferred-keys";
import { jobsLayoutOf } from "./events";
import {
  trueOrAbsent,
  nameKey,
  requiredCheckName,
  unlessEmpty,
  type Backfill,
  type CheckLayout,
  type ColumnLayout,
  type ConstraintLayout,
  type EnumLayout,
  type EnumValueLayout,
  type ExtraLayout,
  type KeyLayout,
  type Layout,
  type RowNumbers,
  type TableLayout,
} from "./layout";
import { modelIdentityOf, ModelNames } from "./model-names";
import { searchColumns, searchIndexes } from "./search";
import { POSITION_STEP } from "../../../core/model/numbering";

export function layoutOf(model: Model, syntax: LayoutSyntax): Layout {
  const names = new ModelNames(model);
  const bases = model.entities.filter(({ inheritance }) => inheritance?.kind !== "variant");
  // If a readOnly entity shares its table with a writable one, the writable one describes the table.
  const written = new Set(bases.filter(isMigrated).map(({ table }) => nameKey(table)));
  const tables = bases.filter((entity) => isMigrated(entity) || !written.has(nameKey(entity.table)));
  const used = new Set(model.entities.flatMap(enumsUsedBy));
  return {
    ...jobsLayoutOf(model),
    enums: model.enums.filter((type) => used.has(type)).map((type) => enumOf(type, syntax)),
    tables: [
      ...tables.map((entity) => withDeferralColumn(tableOf(entity, names, syntax), syntax)),
      ...(model.idempotency ? [syntax.idempotencyTable] : []),
      ...(model.hasMessages ? [syntax.messageTable] : []),
    ],
  };
}

/** Computed and `@extra` fields count, since reads cast their values to the enum's type. A function brings its own. */
function enumsUsedBy(entity: Entity): EnumType[] {
  if (!isMigrated(entity)) return [];
  return entity.fields.flatMap(({ type, source }) =>
    type.kind === "enum" && source.kind !== "resolver" && !("function" in source) ? type.enum : [],
  );
}

function enumOf(type: EnumType, { hasEnumTypes }: LayoutSyntax): EnumLayout {
  const native = type.storage.as === "NATIVE" && hasEnumTypes ? type.storage.type : undefined;
  return {
    ...modelIdentityOf(type),
    storage: type.storage.as,
    type: native && { schema: native.schema, name: native.name },
    values: type.values.map((value) => ({ ...modelIdentityOf(value), stored: String(value.stored) })),
  };
}

function tableOf(entity: Entity, names: ModelNames, syntax: LayoutSyntax): TableLayout {
  const audited = trueOrAbsent(isMigrated(entity) && withVariants(entity).some((member) => member.audited));
  return {
    schema: entity.table.schema,
    name: entity.table.name,
    ...names.ofTable(entity),
    readOnly: trueOrAbsent(!isMigrated(entity)),
    audited,
    hasHistory: audited,
    live: trueOrAbsent(entity.logsChanges && syntax.canLog),
    columns: [...columnsOf(entity, names, syntax), ...searchColumns(entity, syntax)],
    ...(entity.counts && { onCreate: countedBy(entity.counts) }),
    constraints: isMigrated(entity) ? constraintsOf(entity, names, syntax) : [],
  };
}

function countedBy({ field, group }: Numbering): TableLayout["onCreate"] {
  return { counts: field.entity.table, column: columnName(field), group: group.map(columnName) };
}

/** A column, with the field that each entity of the table has for it. `field` is the base's, if the base has one. */
interface StoredColumn {
  readonly name: string;
  readonly field: Field;
  readonly fields: readonly Field[];
  /** Only some variants have the column, so the other rows hold null. */
  readonly variantsOnly: boolean;
}

function storedColumns(base: Entity): StoredColumn[] {
  const columns = new Map<string, StoredColumn>();
  for (const field of withVariants(base).flatMap(({ fields }) => fields)) {
    if (field.source.kind !== "column") continue;
    const { name } = field.source;
    const column = columns.get(name) ?? { name, field, fields: [], variantsOnly: field.entity !== base };
    columns.set(name, { ...column, fields: [...column.fields, field] });
  }
  return [...columns.values()];
}

/** A condition that is true for the rows of these variants. */
function isVariantCondition(variants: readonly Entity[], syntax: LayoutSyntax): string | undefined {
  const discriminator = variants[0]?.inheritance?.discriminator;
  const stored = variants.flatMap(({ inheritance }) =>
    inheritance?.kind === "variant" ? String(discriminatorValue(inheritance)) : [],
  );
  if (!discriminator || stored.length === 0) return undefined;
  return syntax.isOneOf(columnName(discriminator), stored);
}

function columnsOf(base: Entity, names: ModelNames, syntax: LayoutSyntax): ColumnLayout[] {
  const logged = base.logsChanges ? identifyingFields(base).filter((field) => syntax.canLog?.(field)) : [];
  return storedColumns(base).map((stored) => {
    const { name, field, variantsOnly } = stored;
    const { source } = field;
    const type = syntax.columnType(field);
    const generated = source.kind === "column" && source.generated ? syntax.expression(source.generated) : undefined;
    // A column default would fill the rows of every other variant too.
    const columnDefault = variantsOnly ? undefined : syntax.columnDefault(field, type);
    return {
      name,
      ...names.ofColumn(field),
      type,
      scalar: field.type.kind === "scalar" ? field.type.base : undefined,
      enum: enumNameOf(field),
      secret: secretOf(field),
      notNull: trueOrAbsent(field.required && !variantsOnly),
      default: columnDefault,
      impliedDefault: trueOrAbsent(columnDefault && !statesDefault(field)),
      filledByDatabase: trueOrAbsent(field.default?.kind === "database"),
      identity: trueOrAbsent(isIdentity(field)),
      logged: trueOrAbsent(logged.some((each) => columnName(each) === name)),
      generated: generated && (syntax.generated?.(field, generated) ?? generated),
      extras: unlessEmpty(extraLayoutsIn(base, name)),
      variants: variantValuesIn(field),
      backfills: unlessEmpty([...backfillsOf(stored, type, syntax), ...rowNumbersOf(field)]),
      ...(field.collation !== undefined && { onCreate: { collation: field.collation } }),
    };
  });
}

function statesDefault({ default: given }: Field): boolean {
  return given?.kind === "sql" || (given?.kind === "value" && given.value !== null);
}

function backfillsOf({ field, fields, variantsOnly }: StoredColumn, type: string, syntax: LayoutSyntax): Backfill[] {
  if (!variantsOnly && field.backfill) return [{ sql: syntax.expression(field.backfill) }];
  return fields.flatMap((each): Backfill | [] => {
    const where = isVariantCondition([each.entity], syntax);
    if (each.backfill) return { sql: syntax.expression(each.backfill), where };
    const sql = variantsOnly ? syntax.columnDefault(each, type) : undefined;
    return sql === undefined ? [] : { sql, where, isDefault: true };
  });
}

/** Existing rows are numbered from the oldest, as far as the model tells their age. */
function rowNumbersOf({ entity, name }: Field): RowNumbers[] {
  const { position, sequences, fields } = entity;
  const numbering = [position, ...sequences].find((each) => each?.field.name === name);
  if (!numbering) return [];
  const order = fields.filter(({ role }) => role === "createdAt").map(columnName);
  return [{ group: numbering.group.map(columnName), order, step: numbering === position ? POSITION_STEP : 1 }];
}

function enumNameOf({ type }: Field): string | undefined {
  return type.kind === "enum" ? type.enum.name : undefined;
}

/** What a text discriminator holds for each variant. A table of counters may have a copy of one in its key. */
function variantValuesIn(field: Field): EnumValueLayout[] | undefined {
  const original = field.entity.counts?.group.find(({ name }) => name === field.name) ?? field;
  if (original !== original.entity.inheritance?.discriminator || original.type.kind !== "scalar") return undefined;
  return withVariants(original.entity).flatMap((entity) =>
    entity.inheritance?.kind === "variant" ? { ...modelIdentityOf(entity), stored: entity.inheritance.value } : [],
  );
}

function secretOf({ password, encrypted, list }: Field): ColumnLayout["secret"] {
  if (encrypted) return list ? "encrypted list" : "encrypted";
  return password && "password";
}

function extraLayoutsIn(base: Entity, column: string): ExtraLayout[] {
  const extras = withVariants(base)
    .flatMap(({ fields }) => fields)
    .filter(
      ({ source }) => source.kind === "extra" && source.in.source.kind === "column" && source.in.source.name === column,
    );
  return [
    ...new Map(extras.map((field) => [field.name, { ...modelIdentityOf(field), enum: enumNameOf(field) }])).values(),
  ];
}

function constraintsOf(base: Entity, names: ModelNames, syntax: LayoutSyntax): ConstraintLayout[] {
  const all = [
    ...withVariants(base).flatMap((entity) => [
      ...(entity.primaryKey ? [keyOf("primary key", entity.primaryKey, syntax)] : []),
      ...[...entity.uniqueKeys, ...entity.partialKeys].map((key) => keyOf("unique key", key, syntax)),
      ...searchIndexes(entity),
      ...indexesOf(entity, syntax),
      ...checksOf(entity, base, syntax),
      ...entity.relations.flatMap((relation) =>
        relation.kind === "owner" ? linkConstraints(relation, names, syntax) : [],
      ),
    ]),
    ...storedColumns(base).flatMap((column) => [
      ...enumCheck(base, column, syntax),
      ...typeChecks(base, column, syntax),
      ...requiredCheck(base, column, syntax),
    ]),
  ];
  // A variant repeats the constraints of its base, under the same names.
  return all.filter(({ name }, index) => all.findIndex((other) => other.name === name) === index);
}

function keyOf(kind: KeyLayout["kind"], key: Key, syntax: LayoutSyntax): ConstraintLayout {
  return {
    kind,
    name: key.constraint,
    columns: key.fields.map(columnName),
    where: key.where && syntax.expression(key.where),
    ignoreCase: key.ignoreCase?.map(columnName),
    deferred: key.deferred,
  };
}

function indexesOf({ indexes }: Entity, syntax: LayoutSyntax): ConstraintLayout[] {
  return indexes.map(({ name, parts, where, using }) => ({
    kind: "index",
    name,
    columns: parts.map(({ field }) => columnName(field)),
    descending: unlessEmpty(parts.flatMap(({ field, descending }) => (descending ? columnName(field) : []))),
    where: where && !syntax.indexesAllRows ? syntax.expression(where) : undefined,
    using,
  }));
}

function checksOf(entity: Entity, base: Entity, syntax: LayoutSyntax): ConstraintLayout[] {
  return entity.checks.map(({ constraint, sql }) => {
    const checked = withVariants(base).filter(({ checks }) => checks.some((check) => check.constraint === constraint));
    const condition = checked.includes(base) ? undefined : isVariantCondition(checked, syntax);
    const expression = syntax.expression(sql);
    return { kind: "check", name: constraint, sql: condition ? syntax.checkWhere(condition, expression) : expression };
  });
}

function linkConstraints(relation: OwnerRelation, names: ModelNames, syntax: LayoutSyntax): ConstraintLayout[] {
  const { constraint, index, target, onDelete, onUpdate, deferred } = relation;
  const clears = partlyCleared(relation)?.map(columnName);
  const isClearedByWriter = clears ? !syntax.clearsSomeColumns : syntax.indexesAllRows && clearsKeyCondition(relation);
  const constraints: ConstraintLayout[] = [];
  if (index !== undefined) {
    constraints.push({ kind: "index", name: index, implied: true, columns: relation.fields.map(columnName) });
  }
  if (constraint !== undefined) {
    constraints.push({
      kind: "foreign key",
      name: constraint,
      columns: relation.fields.map(columnName),
      target: { schema: target.table.schema, name: target.table.name },
      references: relation.references.map(columnName),
      ...(isClearedByWriter ? { onDelete: "RESTRICT" } : { onDelete, clears }),
      relation: names.ofRelation(relation),
      ...((onUpdate ?? deferred) && { onCreate: { onUpdate, deferred } }),
    });
  }
  return constraints;
}

function enumCheck(base: Entity, { name, field }: StoredColumn, syntax: LayoutSyntax): CheckLayout[] {
  const { type, list, encrypted } = field;
  if (type.kind !== "enum" || encrypted || (type.enum.storage.as === "NATIVE" && syntax.hasEnumTypes)) return [];
  if (syntax.typeLimitsValues?.(syntax.columnType(field))) return [];
  // The values are sorted so that reordering an enum does not change the check.
  const values = type.enum.values.map(({ stored }) => String(stored)).sort();
  const sql = syntax.isOneOf(name, values, list);
  return [{ kind: "check", name: physicalName([base.table.name, name, "enum"], "check"), implied: true, sql }];
}

function typeChecks(base: Entity, { name, field }: StoredColumn, syntax: LayoutSyntax): CheckLayout[] {
  return (syntax.columnChecks?.(field) ?? []).map(({ purpose, sql }) => ({
    kind: "check",
    name: physicalName([base.table.name, name, purpose], "check"),
    implied: true,
    sql,
  }));
}

/** Stands in for NOT NULL where only some variants require the field. */
function requiredCheck(
  base: Entity,
  { name, field, fields, variantsOnly }: StoredColumn,
  syntax: LayoutSyntax,
): CheckLayout[] {
  if (field.required && !variantsOnly) return [];
  const condition = isVariantCondition(
    fields.filter(({ required }) => required).map(({ entity }) => entity),
    syntax,
  );
  if (condition === undefined) return [];
  const sql = syntax.requiredWhere(condition, name);
  return [{ kind: "check", name: requiredCheckName(base.table, name), implied: true, sql }];
}
