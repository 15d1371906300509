// Tables, their aliases and their columns in a statement.

import { familyOf } from "../../../core/api/members";
import { defined } from "../../../core/common/errors";
import type { Entity, Field } from "../../../core/model/model";
import type { ValueForms } from "../../../core/values/form";
import { specOf } from "../../../core/values/forms";
import type { FieldExpression } from "../../../engine/plan/rows";
import { EMPTY, join, lazy, literal, name, param, raw, sql, type Sql } from "../sql";
import { valueLocationOf } from "../values/location";
import { sqlFormOf } from "../values/sql-form";

export function tableSql({ table }: Entity): Sql {
  return name(table.schema, table.name);
}

/** What a field holds on the row called `alias`: a column, a computed value, or a key of a JSON column. */
export function storedSql(field: Field, alias: Sql): Sql {
  return new TableRow(alias, 0).stored(field);
}

/** The condition that selects a variant's rows in the table that it shares with other variants. */
export function variantSql({ inheritance }: Entity, forms: ValueForms, alias: Sql): Sql | undefined {
  if (inheritance?.kind !== "variant") return undefined;
  const form = forms.of(inheritance.discriminator);
  const text = param(form.toOperand(form.parse(inheritance.value)));
  return sql`${sqlFormOf(form).read(storedSql(inheritance.discriminator, alias))} = ${sqlFormOf(form).operand(text)}`;
}

/** A row in a statement. Aliases are numbered by depth, since a subquery refers only to the rows around it. */
export interface SqlRow {
  readonly alias: Sql;
  readonly depth: number;
  /** True if the statement has only one such row. Its subqueries then run once, and need no hints for the planner. */
  readonly single?: boolean;
  read(value: FieldExpression): Sql;
}

export function aliasAt(prefix: string, depth: number): Sql {
  return raw(`_${prefix}${depth}`);
}

/** The added columns that hold a whole row, and a row's position in a function's result. */
export const WHOLE_ROW = "row";
export const POSITION = "returned";

/** A comment before each call of a user's function. */
export const CALL_MARK = "/* call */ ";

export function callsFunction(statement: string): boolean {
  return statement.includes(CALL_MARK);
}

/** The alias must not be the name of any column, not even in an outer query, since that would take precedence. */
export const SOURCE = name("espalier$source");

/** A query for the columns of `source`, and for each of its rows as one more. */
export function withWholeRow(source: Sql): Sql {
  return sql`SELECT ${SOURCE}.*, ${SOURCE} AS ${addedName(WHOLE_ROW)} FROM ${source} ${SOURCE}`;
}

/** What a statement uses of a row, in any clause. Its `FROM` must provide these. */
interface RowUses {
  readonly columns: Set<string>;
  wholeRow: boolean;
  position: boolean;
}

/** A row of a table. It records which columns are used, so that subqueries select only those. */
export class TableRow implements SqlRow {
  single = false;

  constructor(
    readonly alias: Sql,
    readonly depth: number,
    /** Undefined if `alias` is that of the table itself, in a `FROM` that the caller writes. */
    readonly uses?: RowUses,
    private readonly used = new Set<string>(),
    private readonly whole?: TableRow,
  ) {}

  static at(depth: number): TableRow {
    return new TableRow(aliasAt("r", depth), depth, { columns: new Set(), wholeRow: false, position: false });
  }

  /** The same row for use in a WHERE, so that the columns it uses are not added to the subquery's select list. */
  untracked(): TableRow {
    return new TableRow(this.alias, this.depth, this.uses);
  }

  /** The table as an item of `FROM` under this alias, with the whole row as an added column if that is used. */
  from(entity: Entity): Sql {
    const table = tableSql(entity);
    return sql`${lazy(() => (this.uses?.wholeRow ? sql`(${withWholeRow(table)})` : table))} ${this.alias}`;
  }

  column(column: string): Sql {
    this.uses?.columns.add(column);
    this.used.add(column);
    this.whole?.used.add(column);
    return sql`${this.alias}.${name(column)}`;
  }

  /** The row as one value of its table's type, for a function that takes it. */
  wholeRow(): Sql {
    if (!this.uses) return sql`${this.alias}.*`;
    this.uses.wholeRow = true;
    return this.column(ADDED_PREFIX + WHOLE_ROW);
  }

  /** The row's position among those that a function returned. */
  position(): Sql {
    defined(this.uses, "a function's row").position = true;
    return addedColumn(this, POSITION);
  }

  /** The same columns under another alias. */
  as(prefix: string): TableRow {
    return new TableRow(aliasAt(prefix, this.depth), this.depth, this.uses, this.used, this.whole);
  }

  /** The same row, selecting only the columns that are used through the result. UNION cannot compare every type. */
  part(prefix: string): TableRow {
    return new TableRow(aliasAt(prefix, this.depth), this.depth, this.uses, new Set(), this);
  }

  read({ field, form }: FieldExpression): Sql {
    return sqlFormOf(form).read(this.stored(field));
  }

  stored(field: Field): Sql {
    const { source } = field;
    switch (source.kind) {
      case "column":
        return this.column(source.name);
      case "extra": {
        const container = sql`(${this.stored(source.in)})::jsonb`;
        const isJson = field.list || familyOf(field) === "json";
        return isJson
          ? sql`(${container} -> ${literal(field.name)})::text`
          : sql`(${container} ->> ${literal(field.name)})`;
      }
      case "computed": {
        if (source.function) {
          const call = sql`${raw(CALL_MARK)}${name(source.function.schema, source.function.name)}(${this.wholeRow()})`;
          return exactly(field, call);
        }
        // The SQL may name a column without braces. All columns are selected, so that it cannot mean an outer row's.
        for (const other of field.entity.fields)
          if (other.source.kind === "column" && !other.retired) this.stored(other);
        const parts = source.sql.map((part) =>
          typeof part === "string" ? raw(part) : this.#referenced(part.reference),
        );
        // The line break ends any `--` comment in the user's SQL.
        return sql`(${join(parts, "")}\n)`;
      }
      case "resolver":
        throw new Error(`${field.entity.name}.${field.name} is not stored.`);
    }
  }

  /** What `{field}` stands for in a computed field's SQL. A key of a JSON column is text until it is given its type. */
  #referenced(field: Field): Sql {
    const stored = this.stored(field);
    return field.source.kind === "extra" ? sql`(${valueLocationOf(specOf(field)).read(stored)})` : stored;
  }

  /** A select list of all columns that the statement uses of this row, and then `more`. */
  columns(...more: readonly Sql[]): Sql {
    return lazy(() => join([...[...this.used].map((column) => sql`${this.alias}.${name(column)}`), ...more]));
  }
}

export function tableRowOf(row: SqlRow): TableRow {
  return defined(row instanceof TableRow ? row : undefined, "a row of a table");
}

/** Prepares a function's result for the cast to its field's type. The real 0.1 is not the double 0.1, but its text is. */
export function exactly(field: Field, result: Sql): Sql {
  return familyOf(field) === "float" ? sql`(${result})::text` : result;
}

/** A row of which only some values are known. */
export class KnownRow implements SqlRow {
  constructor(
    readonly alias: Sql,
    readonly depth: number,
    private readonly values: ReadonlyMap<string, Sql>,
  ) {}

  read({ field }: FieldExpression): Sql {
    return defined(this.values.get(field.name), `a value for ${field.name}`);
  }
}

/** The enclosing row for the fields of `Query`. */
export const NO_ROW: SqlRow = Object.assign(new KnownRow(EMPTY, 0, new Map()), { single: true });

/** Keeps the name of a column that the statement adds from clashing with a table's columns. */
const ADDED_PREFIX = "espalier$";

export function addedName(key: string | number): Sql {
  return name(`${ADDED_PREFIX}${key}`);
}

export function addedColumn(row: Pick<SqlRow, "alias">, key: string | number): Sql {
  return sql`${row.alias}.${addedName(key)}`;
}
