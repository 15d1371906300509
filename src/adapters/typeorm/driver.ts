import type { Pool } from "pg";
import type { DataSource, EntityMetadata, ObjectLiteral, ReplicationMode } from "typeorm";
import { PostgresDriver } from "typeorm/driver/postgres/PostgresDriver";
import type { ColumnMetadata } from "typeorm/metadata/ColumnMetadata";
import { encryptedContainerOf } from "../../core/api/members";
import { SetupError } from "../../core/common/errors";
import type { Field } from "../../core/model/model";
import { readExtra } from "../../core/values/extra";
import type { ValueForms } from "../../core/values/form";
import { numberParameters } from "./fragment";
import { Mapping } from "./mapping";
import { PoolRunner } from "./runner";

/** TypeORM's driver on Espalier's pool, with each field's form in place of its own conversions. */
export class FormDriver extends PostgresDriver {
  constructor(dataSource: DataSource, pool: Pool) {
    super(dataSource);
    this.master = pool;
  }

  override connect(): Promise<void> {
    return Promise.resolve();
  }

  /** The pool is the database's to close. */
  override async disconnect(): Promise<void> {
    await Promise.all([...this.connectedQueryRunners].map((runner) => runner.release()));
  }

  override createQueryRunner(mode: ReplicationMode): PoolRunner {
    return new PoolRunner(this, mode);
  }

  override createSchemaBuilder(): never {
    throw new SetupError(
      'TypeORM may lose data when it changes a database. Use "espalier migrate new" and "migrate up".',
    );
  }

  override escapeQueryWithParameters(query: string, parameters: ObjectLiteral): [string, unknown[]] {
    return numberParameters(query, parameters);
  }

  /** Only TypeORM's builder for relations comes this way, with keys. */
  override preparePersistentValue(value: unknown, column: ColumnMetadata): unknown {
    const mapping = Mapping.of(this.dataSource);
    const field = mapping.fieldOf(column);
    return field && value !== null && value !== undefined ? mapping.forms.of(field).toText(value) : value;
  }

  override prepareHydratedValue(cell: unknown, column: ColumnMetadata): unknown {
    const mapping = Mapping.of(this.dataSource);
    const field = mapping.fieldOf(column);
    return field ? propertyOf(cell, field, mapping.forms) : cell;
  }

  override createGeneratedMap(
    metadata: EntityMetadata,
    returned: ObjectLiteral | undefined,
  ): ObjectLiteral | undefined {
    const columns = metadata.columns.filter(({ databaseName }) => returned && Object.hasOwn(returned, databaseName));
    return (
      returned &&
      Object.fromEntries(
        columns.map((column) => [
          column.propertyName,
          this.prepareHydratedValue(returned[column.databaseName], column),
        ]),
      )
    );
  }
}

/** The property value of a cell that `selectSql` selected. */
function propertyOf(cell: unknown, field: Field, forms: ValueForms): unknown {
  const container = encryptedContainerOf(field);
  if (cell === null || cell === undefined) return cell;
  if (container) return readExtra(forms, field, propertyOf(cell, container, forms));
  if (Buffer.isBuffer(cell)) return forms.of(field).fromText(`\\x${cell.toString("hex")}`);
  // The driver has parsed only what it can parse exactly: small integers, floats and booleans.
  if (typeof cell === "number" || typeof cell === "boolean")
    return forms.of(field).fromText(Object.is(cell, -0) ? "-0" : String(cell));
  // Anything else has been here before: TypeORM converts the ids of relations twice.
  return typeof cell === "string" ? forms.of(field).fromText(cell) : cell;
}
