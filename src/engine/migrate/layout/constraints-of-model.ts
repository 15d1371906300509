import { quoteName, quoteText } from "../../../databases/postgres/sql";
import { columnName } from "../../../core/model/fields";
import { withVariants } from "../../../core/model/inheritance";
import type { Entity, Key as ModelKey, OwnerRelation } from "../../../core/model/model";
import { physicalName } from "../../../core/model/naming";
import { unlessEmpty, type CheckLayout, type Constraint, type KeyLayout } from "./layout";
import type { ModelNames } from "./model-names";
import { expressionOf, storedColumns, variantTest, type StoredColumn } from "./stored";
import { enclosed } from "./text";
import { listText } from "../../../core/values/list-text";

export function constraintsOf(base: Entity, names: ModelNames): Constraint[] {
  const all = [
    ...withVariants(base).flatMap((entity) => [
      ...(entity.primaryKey ? [keyOf("primary key", entity.primaryKey)] : []),
      ...entity.uniqueKeys.map((key) => keyOf("unique key", key)),
      ...indexesOf(entity),
      ...checksOf(entity, base),
      ...entity.relations.flatMap((relation) => (relation.kind === "owner" ? linkOf(relation, names) : [])),
    ]),
    ...storedColumns(base).flatMap((column) => [...enumCheck(base, column), ...requiredCheck(base, column)]),
  ];
  // A variant repeats what it has from its base, under the same names.
  return all.filter(({ name }, index) => all.findIndex((other) => other.name === name) === index);
}

function keyOf(kind: KeyLayout["kind"], { constraint, fields }: ModelKey): Constraint {
  return { kind, name: constraint, columns: fields.map(columnName) };
}

function indexesOf({ indexes }: Entity): Constraint[] {
  return indexes.map(({ name, parts }) => ({
    kind: "index",
    name,
    columns: parts.map(({ field }) => columnName(field)),
    descending: unlessEmpty(parts.flatMap(({ field, descending }) => (descending ? columnName(field) : []))),
  }));
}

function checksOf(entity: Entity, base: Entity): Constraint[] {
  return entity.checks.map(({ constraint, sql }) => {
    const holders = withVariants(base).filter(({ checks }) => checks.some((check) => check.constraint === constraint));
    const test = holders.includes(base) ? undefined : variantTest(holders);
    const expression = expressionOf(sql);
    return { kind: "check", name: constraint, sql: test ? `NOT ${test} OR ${enclosed(expression)}` : expression };
  });
}

function linkOf(relation: OwnerRelation, names: ModelNames): Constraint[] {
  const { constraint, index, target, onDelete } = relation;
  const made: Constraint[] = [];
  if (index !== undefined) {
    made.push({ kind: "index", name: index, implied: true, columns: relation.fields.map(columnName) });
  }
  if (constraint !== undefined) {
    made.push({
      kind: "foreign key",
      name: constraint,
      columns: relation.fields.map(columnName),
      target: { schema: target.table.schema, name: target.table.name },
      references: relation.references.map(columnName),
      onDelete,
      relation: names.ofRelation(relation),
    });
  }
  return made;
}

function enumCheck(base: Entity, { name, field: { type, list, encrypted } }: StoredColumn): CheckLayout[] {
  if (type.kind !== "enum" || type.enum.storage.as === "NATIVE" || encrypted) return [];
  // Sorted, so that reordering an enum changes nothing.
  const values = type.enum.values.map(({ stored }) => String(stored)).sort();
  const sql = list
    ? `array_remove(${quoteName(name)}, NULL) <@ ${quoteText(listText(values))}`
    : `${quoteName(name)} IN (${values.map(quoteText).join(", ")})`;
  return [{ kind: "check", name: physicalName([base.table.name, name, "enum"], "check"), implied: true, sql }];
}

/** NOT NULL, for the rows of the variants that require the field. */
function requiredCheck(base: Entity, { name, field, fields, ofVariants }: StoredColumn): CheckLayout[] {
  if (field.required && !ofVariants) return [];
  const test = variantTest(fields.filter(({ required }) => required).map(({ entity }) => entity));
  if (test === undefined) return [];
  const sql = `NOT ${test} OR ${quoteName(name)} IS NOT NULL`;
  return [{ kind: "check", name: physicalName([base.table.name, name, "required"], "check"), implied: true, sql }];
}
