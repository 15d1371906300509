// Tables, their aliases and their columns in a statement.

import { concreteEntities } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import type { Entity, Field } from "../../../core/model/model";
import type { FieldExpression } from "../../../engine/plan/rows";
import { join, name, raw, sql, type Sql } from "../sql";
import type { SqlContext } from "./context";

export function tableSql({ table }: Entity): Sql {
  return name(table.schema, table.name);
}

/** What a field holds on the row called `alias`: a column, a computed value, or a key of a JSON column. */
export function storedSql(context: Pick<SqlContext, "forms" | "values">, field: Field, alias: Sql): Sql {
  const { source } = field;
  switch (source.kind) {
    case "column":
      return sql`${alias}.${name(source.name)}`;
    case "extra":
      return context.values.extraKey(field, storedSql(context, source.in, alias));
    case "computed": {
      const reference = (other: Field) =>
        sql`(${context.values.of(context.forms.of(other)).reference(storedSql(context, other, alias))})`;
      const parts = source.sql.map((part) => (typeof part === "string" ? raw(part) : reference(part.reference)));
      // The line break ends any `--` comment in the user's SQL.
      return sql`(${join(parts, "")}\n)`;
    }
    case "resolver":
      throw new Error(`${field.entity.name}.${field.name} is not stored.`);
  }
}

/** Whether the SQL of a computed field may name a column without braces, which a join would make ambiguous. */
export function namesBareColumns(entity: Entity): boolean {
  const fields = [entity, ...concreteEntities(entity)].flatMap((each) => each.fields);
  const columns = new Set(fields.flatMap(({ source }) => (source.kind === "column" ? source.name.toLowerCase() : [])));
  return fields.some(({ source }) => {
    if (source.kind !== "computed") return false;
    const texts = source.sql.filter((part) => typeof part === "string");
    const words = texts.join(" ").match(/(?<![.\p{L}\d_$])[\p{L}_][\p{L}\d_$]*/gu) ?? [];
    return texts.length === source.sql.length || words.some((word) => columns.has(word.toLowerCase()));
  });
}

/** A row in a statement. Aliases are numbered by depth, since a subquery refers only to the rows around it. */
export interface SqlRow {
  readonly context: SqlContext;
  readonly depth: number;
  /** The values that the statement groups by, if it does. */
  readonly groupKeys?: readonly Sql[];
  read(value: FieldExpression): Sql;
}

export class TableRow implements SqlRow {
  constructor(
    readonly context: SqlContext,
    readonly alias: Sql,
    readonly depth: number,
    readonly groupKeys?: readonly Sql[],
  ) {}

  /** The row of a subquery. */
  static inside({ context, depth }: Pick<SqlRow, "context" | "depth">, prefix = "r"): TableRow {
    return new TableRow(context, aliasAt(prefix, depth + 1), depth + 1);
  }

  /** Another row of the same query. */
  beside(prefix: string): TableRow {
    return new TableRow(this.context, aliasAt(prefix, this.depth), this.depth);
  }

  asGroup(keys: readonly Sql[]): TableRow {
    return new TableRow(this.context, this.alias, this.depth, keys);
  }

  /** The table as an item of `FROM`, under this alias. */
  from(entity: Entity): Sql {
    return sql`${tableSql(entity)} ${this.alias}`;
  }

  stored(field: Field): Sql {
    return storedSql(this.context, field, this.alias);
  }

  read({ field, form }: FieldExpression): Sql {
    return this.context.values.of(form).read(this.stored(field));
  }
}

/** A row of a subquery or a recursion, which carries the read values of some fields. */
export class CarriedRow implements SqlRow {
  readonly context: SqlContext;
  readonly depth: number;
  readonly alias: Sql;
  readonly #values: readonly FieldExpression[];

  constructor(source: TableRow, prefix: string, values: readonly FieldExpression[]) {
    ({ context: this.context, depth: this.depth, alias: this.alias } = source.beside(prefix));
    this.#values = [...new Map(values.map((value) => [value.field.name, value])).values()];
  }

  /** The items of the select list that give this row its values. */
  columns(source: SqlRow): Sql[] {
    return this.#values.map((value, index) => sql`${source.read(value)} AS ${addedName(index)}`);
  }

  read({ field }: FieldExpression): Sql {
    const index = this.#values.findIndex((value) => value.field.name === field.name);
    return this.column(defined(index < 0 ? undefined : index, `a value for ${field.name}`));
  }

  column(key: string | number): Sql {
    return sql`${this.alias}.${addedName(key)}`;
  }
}

function aliasAt(prefix: string, depth: number): Sql {
  return raw(`_${prefix}${depth}`);
}

/** The name of a column that the statement adds. The prefix keeps it from clashing with a table's columns. */
export function addedName(key: string | number): Sql {
  return name(`espalier$${key}`);
}
