import { EntityPropertyNotFoundError, UpdateQueryBuilder, UpdateValuesMissingError, type ObjectLiteral } from "typeorm";
import type { WhereClauseCondition } from "typeorm/query-builder/WhereClause";
import { storedFields } from "../../core/api/members";
import { badInput } from "../../core/common/errors";
import { stringifyJson } from "../../core/common/json";
import { raw, sqlText, type Sql } from "../../databases/postgres/sql";
import { columnOrFieldName } from "../../core/model/fields";
import type { Field } from "../../core/model/model";
import { tableSql } from "../../databases/postgres/read/table";
import { NULL, readSql, stamps, updateStatement, withKey, type Assignment } from "./postgres/expressions";
import { Fragment, type Bind } from "./fragment";
import { Mapping } from "./mapping";
import { Paths } from "./paths";
import { assertRequiredExtras, converting, foldExtras, givenValues, writtenSql } from "./values";
import { sqlFormOf } from "../../databases/postgres/values/sql-form";
import { asText } from "../../databases/postgres/values/casts";

/** UPDATE, with values written through their forms. The version and `updatedAt` move only if a value changes. */
export class UpdateBuilder extends UpdateQueryBuilder<ObjectLiteral> {
  readonly #bind: Bind = (fragment) => raw(this.createParameter(fragment));

  protected override createUpdateExpression(): string {
    const mapping = Mapping.of(this.dataSource);
    const metadata = this.expressionMap.mainAlias?.hasMetadata ? this.expressionMap.mainAlias.metadata : undefined;
    const entity = metadata && mapping.entityOf(metadata);
    if (!entity) return super.createUpdateExpression();
    const given = this.getValueSet();
    const isInRow = (key: string): boolean => ["field", "owner"].includes(mapping.memberOf(entity, key)?.kind ?? "");
    const unknown = Object.keys(given).find((key) => given[key] !== undefined && !isInRow(key));
    if (unknown !== undefined) throw new EntityPropertyNotFoundError(unknown, metadata);

    const values = givenValues(entity, given, mapping);
    foldExtras(values, mapping.forms, () => undefined);
    assertRequiredExtras(entity, values, false);
    const columns = [...values].filter(([field]) => metadata.findColumnWithPropertyName(field.name)?.isUpdate);
    const assignments = [
      ...columns.map(([field, value]) => ({ column: columnOrFieldName(field), value: this.#written(field, value) })),
      ...this.#extras(values),
    ];
    // An empty object touches the row, as it does in TypeORM.
    const stamped =
      values.size > 0 && assignments.length === 0 ? [] : storedFields(entity).filter((field) => !values.has(field));
    const all = [...assignments, ...stamps(stamped, new Paths(this).table, assignments)];
    if (all.length === 0) throw new UpdateValuesMissingError();
    return sqlText(
      updateStatement(tableSql(entity), all, this.createWhereExpression(), this.createReturningExpression()),
    );
  }

  #written(field: Field, value: unknown): Sql {
    return value === null ? NULL : writtenSql(field, value, Mapping.of(this.dataSource).forms, this.#bind);
  }

  /** Sets keys inside the JSON that each row holds, and keeps the others. */
  #extras(values: ReadonlyMap<Field, unknown>): Assignment[] {
    const { forms } = Mapping.of(this.dataSource);
    const containers = new Map<Field, Sql>();
    for (const [field, value] of values) {
      if (field.source.kind !== "extra") continue;
      const container = field.source.in;
      if (container.encrypted || typeof value === "function") {
        throw badInput(
          `update() cannot change ${field.entity.name}.${field.name} inside ${container.name} in this way. Find the row, set it, and save().`,
        );
      }
      const stored = sqlFormOf(forms.of(container)).rank(readSql(container, new Paths(this).table, forms));
      const json = value === null ? undefined : converting(field, () => stringifyJson(forms.of(field).toBase(value)));
      containers.set(
        container,
        withKey(
          containers.get(container) ?? stored,
          field.name,
          json === undefined ? undefined : this.#bind(new Fragment(asText, json)),
        ),
      );
    }
    return [...containers].map(([container, json]) => ({
      column: columnOrFieldName(container),
      value: sqlFormOf(forms.of(container)).write(asText(json)),
    }));
  }

  protected override createReturningExpression(): string {
    return new Paths(this).returning(this.#bind) ?? super.createReturningExpression("update");
  }

  protected override getWherePredicateCondition(path: string, value: unknown): WhereClauseCondition {
    return new Paths(this).condition(path, value, this.#bind) ?? super.getWherePredicateCondition(path, value);
  }

  protected override replacePropertyNamesForTheWholeQuery(statement: string): string {
    return new Paths(this).replace(statement, (text) => super.replacePropertyNamesForTheWholeQuery(text));
  }
}
