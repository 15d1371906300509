// Runs `insert` and `upsert`. TypeORM's own statement would not do: SQLite has no DEFAULT in VALUES, MySQL has no
// RETURNING, ON DUPLICATE KEY overwrites a row that conflicts on any key, and INSERT IGNORE hides all other errors.

import type { ObjectLiteral, QueryResult } from "typeorm";
import { allKeys, keyOnColumns, storedFields } from "../../../core/api/members";
import { isIdentity } from "../../../core/api/writable";
import { badInput } from "../../../core/common/errors";
import { columnOrFieldName } from "../../../core/model/fields";
import type { Entity, Field, Key } from "../../../core/model/model";
import type { FieldPaths } from "../paths";
import type { WriteResult } from "./driver";
import { PortableFieldSql } from "./expressions";

/** The SQL for each column that has a value. The others are left out of the statement. */
export type InsertRow = ReadonlyMap<Field, string>;

export interface Conflict {
  /** The columns of the key on which a conflict is expected. Without them, it may be on any key. */
  readonly target?: readonly string[];
  readonly overwrite: readonly Field[];
}

export interface InsertContext {
  readonly paths: FieldPaths;
  readonly entity: Entity;
  /** What to select from each written row, or nothing. */
  readonly returning: string;
  /** Gives the values of the named parameters in some SQL. */
  parametersOf(text: string): readonly unknown[];
  send(text: string): Promise<QueryResult>;
}

/** A statement that reads rows back has one SELECT for each, and SQLite allows 500. */
const MAX_ROWS = 200;
/** MySQL counts a skipped row as matched, so its statement reports this as the generated key. */
const SKIPPED = Number.MAX_SAFE_INTEGER;

export class Insertion {
  readonly #sql: PortableFieldSql;
  readonly #table: string;

  constructor(private readonly context: InsertContext) {
    this.#sql = PortableFieldSql.of(context.paths.mapping);
    this.#table = this.#sql.table(context.entity);
  }

  /** Gives what each row returned, or undefined for a row that was skipped. */
  async run(rows: readonly InsertRow[], conflict?: Conflict): Promise<(ObjectLiteral | undefined)[]> {
    const returned: (ObjectLiteral | undefined)[] = [];
    if (!conflict) {
      for (const batch of this.#batches(rows)) returned.push(...(await this.#insert(batch)));
      return returned;
    }
    const key = conflict.target && this.#keyOf(conflict.target);
    for (const row of rows) returned.push(await this.#upsert(row, key, conflict.overwrite));
    return returned;
  }

  /** Groups neighbouring rows that have the same columns, within the limits of a statement. */
  #batches(rows: readonly InsertRow[]): InsertRow[][] {
    const { maxParameters, maxStatementBytes } = this.#sql.context.connections;
    const batches: InsertRow[][] = [];
    let last = { rows: [] as InsertRow[], columns: "", parameters: 0, bytes: 0 };
    for (const row of rows) {
      const columns = this.#columns(row);
      const values = this.context.parametersOf([...row.values()].join(" "));
      const bytes = values.reduce<number>((sum, value) => sum + sizeOf(value), 0);
      const fits =
        last.rows.length < MAX_ROWS &&
        last.parameters + values.length <= maxParameters &&
        last.bytes + bytes <= maxStatementBytes / 2;
      if (row.size === 0 || columns !== last.columns || !fits) {
        last = { rows: [], columns, parameters: 0, bytes: 0 };
        batches.push(last.rows);
      }
      last.rows.push(row);
      last.parameters += values.length;
      last.bytes += bytes;
    }
    return batches;
  }

  async #insert(rows: readonly InsertRow[]): Promise<(ObjectLiteral | undefined)[]> {
    const { returning } = this.context;
    if (returning && this.#sql.product !== "mysql")
      return (await this.context.send(`${this.#statement(rows)} RETURNING ${returning}`)).records as ObjectLiteral[];
    const { insertId } = (await this.context.send(this.#statement(rows))).raw as WriteResult;
    return this.#readBack(rows.map((row, index) => this.#isNewRow(row, insertId, index)));
  }

  async #upsert(row: InsertRow, key: Key | undefined, overwrite: readonly Field[]) {
    const isTarget = key && this.#hasKey(row, key);
    const overwriteTarget = async (): Promise<{ row?: ObjectLiteral } | undefined> => {
      if (!isTarget) return undefined;
      const update = this.#update(row, overwrite, isTarget);
      const lookup = `SELECT 1 FROM ${this.#table} WHERE ${isTarget}${this.#sql.forUpdate}`;
      if (!(await this.context.send(update ?? lookup)).affected) return undefined;
      return overwrite.length > 0 ? { row: (await this.#readBack([isTarget]))[0] } : {};
    };
    // The second attempt finds a row that another transaction has just inserted. After it, the conflict is on another
    // key, and a plain insert gives the database's error for that.
    const result = (await overwriteTarget()) ?? (await this.#insertIfNew(row)) ?? (key ? await overwriteTarget() : {});
    return result ? result.row : (await this.#insert([row]))[0];
  }

  /** Gives undefined if the row conflicts on any key. */
  async #insertIfNew(row: InsertRow): Promise<{ row?: ObjectLiteral } | undefined> {
    const [first] = row.keys();
    if (!first) return { row: (await this.#insert([row]))[0] };
    const { returning } = this.context;
    if (this.#sql.product === "sqlite") {
      const clauses = `ON CONFLICT DO NOTHING${returning && ` RETURNING ${returning}`}`;
      const { affected, records } = await this.context.send(`${this.#statement([row])} ${clauses}`);
      return affected ? { row: records[0] as ObjectLiteral | undefined } : undefined;
    }
    const column = this.#sql.name(columnOrFieldName(first));
    const skip = `ON DUPLICATE KEY UPDATE ${column} = IF(LAST_INSERT_ID(${SKIPPED}), ${column}, ${column})`;
    const { insertId } = (await this.context.send(`${this.#statement([row])} ${skip}`)).raw as WriteResult;
    return insertId === SKIPPED ? undefined : { row: (await this.#readBack([this.#isNewRow(row, insertId, 0)]))[0] };
  }

  #statement(rows: readonly InsertRow[]): string {
    const head = `${this.#sql.verb("INSERT")} INTO ${this.#table}`;
    const columns = rows[0] ? this.#columns(rows[0]) : "";
    if (!columns && this.#sql.product === "sqlite") return `${head} DEFAULT VALUES`;
    return `${head} (${columns}) VALUES ${rows.map((row) => `(${[...row.values()].join(", ")})`).join(", ")}`;
  }

  #update(row: InsertRow, overwrite: readonly Field[], condition: string): string | undefined {
    const { entity, paths } = this.context;
    const assignments = overwrite.flatMap((field) => {
      const value = row.get(field) ?? (field.default ? undefined : "NULL");
      return value === undefined ? [] : { column: columnOrFieldName(field), value };
    });
    if (assignments.length === 0) return undefined;
    const others = storedFields(entity).filter(({ name }) => !overwrite.some((field) => field.name === name));
    const stamps = this.#sql.stamps(others, paths.table, assignments);
    return this.#sql.update(entity, [...assignments, ...stamps], ` WHERE ${condition}`, "");
  }

  async #readBack(conditions: readonly (string | undefined)[]): Promise<(ObjectLiteral | undefined)[]> {
    const { returning } = this.context;
    const rows = conditions.map((): ObjectLiteral | undefined => undefined);
    const selects = conditions.flatMap((condition, index) =>
      condition && returning ? `SELECT ${returning}, ${index} AS _index FROM ${this.#table} WHERE ${condition}` : [],
    );
    if (selects.length === 0) return rows;
    const { records } = await this.context.send(selects.join(" UNION ALL "));
    for (const { _index, ...row } of records as ObjectLiteral[]) rows[Number(_index)] = row;
    return rows;
  }

  /** The condition that finds the row with this index in an INSERT, by the first key whose values are known. */
  #isNewRow(row: InsertRow, insertId: number | bigint, index: number): string | undefined {
    const known = new Map(row);
    for (const field of this.context.entity.fields) {
      if (isIdentity(field) && insertId && (row.get(field) ?? "NULL") === "NULL")
        known.set(field, `${insertId} + ${index} * @@auto_increment_increment`);
    }
    return allKeys(this.context.entity)
      .map((key) => this.#hasKey(known, key))
      .find(Boolean);
  }

  /** Undefined if the row has no value for a part of the key, and so conflicts with no other on it. */
  #hasKey(row: InsertRow, { fields, ignoreCase, where }: Key): string | undefined {
    const values = fields.map((field) => row.get(field) ?? "NULL");
    if (values.includes("NULL")) return undefined;
    const tests = fields.map((field, index) =>
      this.#sql.holds(field, values[index] ?? "NULL", ignoreCase?.includes(field)),
    );
    const mark = where && this.context.entity.softDelete;
    return [...tests, ...(mark ? [`${this.#sql.name(columnOrFieldName(mark))} IS NULL`] : [])].join(" AND ");
  }

  #keyOf(columns: readonly string[]): Key {
    const { entity } = this.context;
    const key = keyOnColumns(entity, columns);
    if (key) return key;
    throw badInput(`${entity.name} has no unique key on (${columns.join(", ")}). Name the fields of one of its keys.`);
  }

  #columns(row: InsertRow): string {
    return [...row.keys()].map((field) => this.#sql.name(columnOrFieldName(field))).join(", ");
  }
}

function sizeOf(value: unknown): number {
  return 64 + (typeof value === "string" || Buffer.isBuffer(value) ? Buffer.byteLength(value) : 0);
}
