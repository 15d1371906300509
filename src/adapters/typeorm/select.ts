import {
  SelectQueryBuilder,
  type DeleteQueryBuilder,
  type EntityMetadata,
  type FindManyOptions,
  type InsertQueryBuilder,
  type ObjectLiteral,
  type QueryRunner,
  type UpdateQueryBuilder,
} from "typeorm";
import type { SelectQuery } from "typeorm/query-builder/SelectQuery";
import type { WhereClauseCondition } from "typeorm/query-builder/WhereClause";
import { name, raw, sqlText } from "../../databases/postgres/sql";
import { selectSql } from "./postgres/expressions";
import { DeleteBuilder } from "./delete";
import { InsertBuilder } from "./insert";
import { Mapping } from "./mapping";
import { Paths, type Alias } from "./paths";
import { canLoadByQuery } from "./relation-loader";
import { readOnlyStatements } from "./runner";
import { rememberFound } from "../../engine/write/snapshot";
import { UpdateBuilder } from "./update";

/** SELECT, reading each field through its form. Every other builder starts as one of these. */
export class SelectBuilder extends SelectQueryBuilder<ObjectLiteral> {
  readonly #planned: Alias[] = [];

  override insert(): InsertQueryBuilder<ObjectLiteral> {
    return new InsertBuilder(super.insert());
  }

  override update(...args: unknown[]): UpdateQueryBuilder<ObjectLiteral> {
    return new UpdateBuilder(super.update(...(args as [string])));
  }

  override delete(): DeleteQueryBuilder<ObjectLiteral> {
    return new DeleteBuilder(super.delete());
  }

  override setFindOptions(options: FindManyOptions<ObjectLiteral>): this {
    const mustJoin = options.relationLoadStrategy === "query" && !canLoadByQuery(Mapping.of(this.dataSource));
    return super.setFindOptions(mustJoin ? { ...options, relationLoadStrategy: "join" } : options);
  }

  override getQueryAndParameters(): [string, unknown[]] {
    const [query, parameters] = super.getQueryAndParameters();
    if (!this.hasCommonTableExpressions()) readOnlyStatements.add(parameters);
    return [query, parameters];
  }

  protected override buildEscapedEntityColumnSelects(alias: string, metadata: EntityMetadata): SelectQuery[] {
    const mapping = Mapping.of(this.dataSource);
    const columns = new Map(metadata.columns.map((column) => [sqlText(name(alias, column.databaseName)), column]));
    return super.buildEscapedEntityColumnSelects(alias, metadata).map((select) => {
      const column = columns.get(select.selection);
      const field = column && mapping.fieldOf(column);
      return field && !metadata.isJunction
        ? { ...select, selection: sqlText(selectSql(field, name(alias), mapping.forms)) }
        : select;
    });
  }

  protected override async executeEntitiesAndRawResults(
    runner: QueryRunner,
  ): Promise<{ entities: ObjectLiteral[]; raw: unknown[] }> {
    const results = await super.executeEntitiesAndRawResults(runner);
    rememberFound(results.entities, Mapping.of(this.dataSource));
    return results;
  }

  protected override buildWhere(
    where: ObjectLiteral,
    metadata: EntityMetadata,
    alias: string,
    prefix?: string,
  ): string {
    this.#planned.push({ name: alias, hasMetadata: true, metadata });
    try {
      return super.buildWhere(where, metadata, alias, prefix);
    } finally {
      this.#planned.pop();
    }
  }

  protected override getWherePredicateCondition(path: string, value: unknown): WhereClauseCondition {
    const condition = new Paths(this, this.#planned).condition(path, value, (fragment) =>
      raw(this.createParameter(fragment)),
    );
    return condition ?? super.getWherePredicateCondition(path, value);
  }

  protected override replacePropertyNamesForTheWholeQuery(statement: string): string {
    return new Paths(this).replace(statement, (text) => super.replacePropertyNamesForTheWholeQuery(text));
  }

  protected override getTableName(tablePath: string): string {
    return new Paths(this).tableName(tablePath) ?? super.getTableName(tablePath);
  }
}
