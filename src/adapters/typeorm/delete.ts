import { DeleteQueryBuilder, type ObjectLiteral } from "typeorm";
import type { WhereClauseCondition } from "typeorm/query-builder/WhereClause";
import { raw } from "../../databases/postgres/sql";
import { Paths } from "./paths";

/** DELETE, with conditions on fields. */
export class DeleteBuilder extends DeleteQueryBuilder<ObjectLiteral> {
  protected override getWherePredicateCondition(path: string, value: unknown): WhereClauseCondition {
    const condition = new Paths(this).condition(path, value, (fragment) => raw(this.createParameter(fragment)));
    return condition ?? super.getWherePredicateCondition(path, value);
  }

  protected override replacePropertyNamesForTheWholeQuery(statement: string): string {
    return new Paths(this).replace(statement, (text) => super.replacePropertyNamesForTheWholeQuery(text));
  }

  protected override getTableName(tablePath: string): string {
    return new Paths(this).tableName(tablePath) ?? super.getTableName(tablePath);
  }
}
