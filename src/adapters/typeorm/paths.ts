import { InstanceChecker, type DataSource, type EntityMetadata } from "typeorm";
import type { QueryExpressionMap } from "typeorm/query-builder/QueryExpressionMap";
import type { WhereClauseCondition } from "typeorm/query-builder/WhereClause";
import { encryptedContainerOf } from "../../core/api/members";
import { badInput } from "../../core/common/errors";
import { name, sqlText, type Sql } from "../../databases/postgres/sql";
import { columnOrFieldName } from "../../core/model/fields";
import type { Field } from "../../core/model/model";
import { labelled, readSql, selectSql } from "./postgres/expressions";
import { Fragment, type Bind } from "./fragment";
import { Mapping } from "./mapping";
import { retiredError } from "../../engine/request/entity-classes";
import { sqlFormOf } from "../../databases/postgres/values/sql-form";
import { asText } from "../../databases/postgres/values/casts";
import { listText } from "../../core/values/list-text";

type Comparison = Extract<WhereClauseCondition, { parameters: string[] }>["operator"];

export interface Alias {
  readonly name: string;
  readonly hasMetadata: boolean;
  readonly metadata: EntityMetadata;
}

/** A property path, as TypeORM finds them in a statement. */
const PATH = /(?<=[\s=(]|^)[^\s=(),"']+(?=[\s=),]|$)/gm;
/** What TypeORM misses, such as `product.price>1`, and PostgreSQL would take for the bare column. Quotes are skipped. */
const TIGHT_PATH = /'[^']*'|"[^"]*"|(?<![\w.:])\w+\.\w+(?![\w.(])/g;
const HELD = /\0(\d+)\0/g;

const ORDERED = ["lessThan", "lessThanOrEqual", "moreThan", "moreThanOrEqual", "between"];
const EXACT = ["equal", "not", "in", "any", "arrayContains", "arrayContainedBy", "arrayOverlap", "jsonContains"];

/** Makes the paths in a query builder's statement, such as `product.price`, mean the field and not its column. */
export class Paths {
  readonly #mapping: Mapping;
  readonly #query: QueryExpressionMap;

  readonly #aliases: readonly Alias[];

  /** `planned` are aliases that the builder has yet to join. */
  constructor(
    { dataSource, expressionMap }: { dataSource: DataSource; expressionMap: QueryExpressionMap },
    planned: readonly Alias[] = [],
  ) {
    // The builder inside Brackets is given the main alias and the joins, but no list of aliases.
    const { mainAlias, aliases, joinAttributes } = expressionMap;
    this.#aliases = [
      ...planned,
      ...aliases,
      ...(mainAlias ? [mainAlias] : []),
      ...joinAttributes.map(({ alias }) => alias),
    ];
    this.#mapping = Mapping.of(dataSource);
    this.#query = expressionMap;
  }

  /** `replaceColumns` is TypeORM's own replacement, which serves for plain columns. */
  replace(statement: string, replaceColumns: (statement: string) => string): string {
    const held: string[] = [];
    const hold = (path: string): string => {
      const found = this.#resolve(path);
      return found && !this.#isPlain(found.field) ? `\0${held.push(`(${sqlText(found.value)})`) - 1}\0` : path;
    };
    const marked = statement.replace(PATH, hold).replace(TIGHT_PATH, hold);
    return replaceColumns(marked).replace(HELD, (mark, index: string) => held[Number(index)] ?? mark);
  }

  /** A condition of `where` with its values converted; undefined where TypeORM's own is right. */
  condition(path: string, given: unknown, bind: Bind): WhereClauseCondition | undefined {
    const found = this.#resolve(path);
    const operator = InstanceChecker.isFindOperator(given) ? given : undefined;
    const type = operator?.type ?? "equal";
    const value: unknown = operator ? operator.value : given;
    if (!found || operator?.child || type === "isNull" || type === "raw" || value === null || value === undefined)
      return undefined;
    const { field } = found;
    if (field.password !== undefined || field.encrypted || encryptedContainerOf(field)) {
      throw badInput(
        `${field.entity.name}.${field.name} is stored as a secret, so no row can be found by it. Find the row by another field.`,
      );
    }
    if (!ORDERED.includes(type) && !EXACT.includes(type)) return undefined;

    const form = this.#mapping.forms.of(field);
    const ranked = ORDERED.includes(type) || (field.type.kind === "scalar" && field.type.base === "JSON");
    const rank = (side: Sql): Sql => (ranked ? sqlFormOf(form).rank(side) : side);
    const compare = (comparison: string, operands: readonly Fragment[]): WhereClauseCondition => ({
      operator: comparison as Comparison,
      parameters: [new Fragment(() => rank(found.value)), ...operands].map(
        (fragment) => `(${sqlText(bind(fragment))})`,
      ),
    });
    const operand = (item: unknown): Fragment =>
      new Fragment((text) => rank(sqlFormOf(form).operand(asText(text))), form.toOperand(item));
    if (type !== "in" && type !== "any" && type !== "between")
      return compare(type === "not" ? "notEqual" : type, [operand(value)]);
    const items: unknown[] = [value].flat();
    if (type === "between" || ranked || field.list) return compare(type === "any" ? "in" : type, items.map(operand));
    // One parameter, however long the list.
    const texts = items.map((item) => (item === null || item === undefined ? null : form.toOperand(item)));
    return compare("any", [new Fragment((array) => sqlFormOf(form).operands(array), listText(texts))]);
  }

  /** The list for RETURNING, or undefined where TypeORM's own is right. */
  returning(bind: Bind): string | undefined {
    const { mainAlias, returning, extraReturningColumns } = this.#query;
    if (!mainAlias?.hasMetadata || typeof returning === "string") return undefined;
    const named = (Array.isArray(returning) ? returning : []).flatMap((path) =>
      mainAlias.metadata.findColumnsWithPropertyPath(path),
    );
    const list = [...new Set([...named, ...extraReturningColumns])].map((column) => {
      const field = this.#mapping.fieldAt(mainAlias.metadata, column.propertyName);
      const value = field ? selectSql(field, this.table, this.#mapping.forms) : name(column.databaseName);
      return sqlText(bind(new Fragment(() => labelled(value, column.databaseName))));
    });
    return list.join(", ");
  }

  /** The name of the written table, quoted. TypeORM's own would split a name that holds a dot. */
  tableName(tablePath: string): string | undefined {
    const metadata = this.#query.aliases.find(
      (alias) => alias.hasMetadata && alias.metadata.tablePath === tablePath,
    )?.metadata;
    return metadata && sqlText(name(metadata.schema, metadata.tableName));
  }

  /** What INSERT, UPDATE and DELETE call their table. */
  get table(): Sql {
    const alias = this.#query.mainAlias;
    const renamed = this.#query.queryType === "insert" && alias?.name !== alias?.metadata.tablePath;
    return name(renamed ? alias?.name : alias?.metadata.tableName);
  }

  #resolve(path: string): { field: Field; value: Sql } | undefined {
    const { mainAlias, aliasNamePrefixingEnabled: prefixed } = this.#query;
    const alias = prefixed ? this.#aliases.find((each) => path.startsWith(`${each.name}.`)) : mainAlias;
    if (!alias?.hasMetadata) return undefined;
    const field = this.#fieldAt(alias.metadata, prefixed ? path.slice(alias.name.length + 1) : path);
    if (field?.retired) throw retiredError(field);
    if (!field) return undefined;
    return { field, value: readSql(field, prefixed ? name(alias.name) : this.table, this.#mapping.forms) };
  }

  #fieldAt(metadata: EntityMetadata, path: string): Field | undefined {
    const [property = "", key] = path.split(".");
    if (metadata.isJunction) {
      const junction = this.#mapping.model.entities.find(
        ({ table }) => table.name === metadata.tableName && table.schema === metadata.schema,
      );
      return junction?.fields.find((field) => columnOrFieldName(field) === path);
    }
    if (key === undefined) return this.#mapping.fieldAt(metadata, property);
    // `category.id` is the link, `categoryId`.
    const entity = this.#mapping.entityOf(metadata);
    const relation = entity && this.#mapping.memberOf(entity, property);
    return relation?.kind === "owner"
      ? relation.fields[relation.references.findIndex((field) => field.name === key)]
      : undefined;
  }

  #isPlain(field: Field): boolean {
    const column = name("column");
    return (
      field.source.kind === "column" &&
      sqlText(sqlFormOf(this.#mapping.forms.of(field)).read(column)) === sqlText(column)
    );
  }
}
