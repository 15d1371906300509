import { InsertQueryBuilder, type ObjectLiteral } from "typeorm";
import type { ColumnMetadata } from "typeorm/metadata/ColumnMetadata";
import { v7 as newUuid } from "uuid";
import { storedFields } from "../../core/api/members";
import { badInput } from "../../core/common/errors";
import { name, raw, sqlText, type Sql } from "../../databases/postgres/sql";
import { columnOrFieldName } from "../../core/model/fields";
import { discriminatorValue } from "../../core/model/inheritance";
import type { Entity, Field, Tree } from "../../core/model/model";
import { tableSql } from "../../databases/postgres/read/table";
import { assignmentList, DEFAULT, excluded, nextPosition, NOW, NULL, stamps } from "./postgres/expressions";
import type { ValueForms } from "../../core/values/form";
import type { Bind } from "./fragment";
import { Mapping } from "./mapping";
import { Paths } from "./paths";
import { assertRequiredExtras, foldExtras, givenValues, writtenSql } from "./values";

const UPSERT = " DO UPDATE SET ";

/** INSERT, with values written through their forms and with the defaults that Espalier fills in. */
export class InsertBuilder extends InsertQueryBuilder<ObjectLiteral> {
  readonly #bind: Bind = (fragment) => raw(this.createParameter(fragment));
  #rows: Map<Field, unknown>[] = [];

  get #entity(): Entity | undefined {
    const alias = this.expressionMap.mainAlias;
    return alias?.hasMetadata ? Mapping.of(this.dataSource).entityOf(alias.metadata) : undefined;
  }

  protected override createInsertExpression(): string {
    const entity = this.#entity;
    if (!entity) return super.createInsertExpression();
    const mapping = Mapping.of(this.dataSource);
    const upserts = this.expressionMap.onUpdate as typeof this.expressionMap.onUpdate | undefined;
    this.#rows = this.getValueSets().map((given) => {
      const values = givenValues(entity, given, mapping);
      const extra = upserts && [...values.keys()].find(({ source }) => source.kind === "extra");
      if (extra)
        throw badInput(
          `upsert() cannot keep the other keys beside ${entity.name}.${extra.name}. Use save() or ctx.upsert.`,
        );
      return withDefaults(entity, values, mapping.forms);
    });
    const statement = super.createInsertExpression();
    const overwritten = upserts?.overwrite ?? [];
    const stamped = storedFields(entity).filter((field) => !overwritten.includes(columnOrFieldName(field)));
    const moved = stamps(stamped, new Paths(this).table, overwritten.map(excluded));
    return moved.length === 0
      ? statement
      : statement.replace(UPSERT, () => `${UPSERT}${sqlText(assignmentList(moved))}, `);
  }

  protected override createColumnValueExpression(
    valueSets: ObjectLiteral[],
    index: number,
    column: ColumnMetadata,
  ): string {
    const entity = this.#entity;
    const field = Mapping.of(this.dataSource).fieldAt(
      this.expressionMap.mainAlias?.metadata ?? column.entityMetadata,
      column.propertyName,
    );
    if (!entity || !field) return super.createColumnValueExpression(valueSets, index, column);
    const value = this.#rows[index]?.get(field);
    if (value !== undefined) return sqlText(this.#written(field, value) ?? NULL);
    if (field.role === "createdAt" || field.role === "updatedAt") return sqlText(NOW);
    return sqlText(entity.tree?.position === field ? this.#lastPlace(entity.tree, field, index) : DEFAULT);
  }

  protected override createReturningExpression(): string {
    return new Paths(this).returning(this.#bind) ?? super.createReturningExpression("insert");
  }

  protected override getTableName(tablePath: string): string {
    return new Paths(this).tableName(tablePath) ?? super.getTableName(tablePath);
  }

  #written(field: Field, value: unknown): Sql | null {
    if (value === null || value === undefined) return null;
    return writtenSql(field, value, Mapping.of(this.dataSource).forms, this.#bind);
  }

  /** Positions may have gaps, so each row of the statement skips as many as there are rows before it. */
  #lastPlace({ parent }: Tree, position: Field, index: number): Sql {
    const link = parent.fields.map(
      (field) => [name(columnOrFieldName(field)), this.#written(field, this.#rows[index]?.get(field))] as const,
    );
    return nextPosition(tableSql(position.entity), name(columnOrFieldName(position)), link, index);
  }
}

function withDefaults(entity: Entity, values: Map<Field, unknown>, forms: ValueForms): Map<Field, unknown> {
  const { inheritance } = entity;
  if (inheritance?.kind === "variant") values.set(inheritance.discriminator, discriminatorValue(inheritance));
  for (const field of storedFields(entity)) {
    if (values.has(field) || isKeyGiven(field, values)) continue;
    if (field.role === "version") values.set(field, 1);
    if (field.default?.kind === "value")
      values.set(field, field.default.value === null ? null : forms.of(field).fromBase(field.default.value));
    if (field.default?.kind === "generated" && field.default.by === "uuid")
      values.set(field, forms.of(field).fromBase(newUuid()));
  }
  foldExtras(values, forms, () => null);
  assertRequiredExtras(entity, values, true);
  return values;
}

/** Whether an `@extra` field's value has come inside its JSON field. */
function isKeyGiven({ name: key, source }: Field, values: ReadonlyMap<Field, unknown>): boolean {
  return source.kind === "extra" && Object.hasOwn(Object(values.get(source.in)) as object, key);
}
