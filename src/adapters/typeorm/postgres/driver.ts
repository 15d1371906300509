// TypeORM's driver and query runners for PostgreSQL, on Espalier's connections. Their classes are private to TypeORM,
// and test/adapters/typeorm/internals.once.test.ts fails if an upgrade changes what this file relies on.

import type { Pool } from "pg";
import type { DataSource, EntityMetadata, ObjectLiteral, ReplicationMode } from "typeorm";
import { PostgresDriver } from "typeorm/driver/postgres/PostgresDriver";
import { PostgresQueryRunner } from "typeorm/driver/postgres/PostgresQueryRunner";
import { getOrCreate } from "../../../core/common/util";
import type { Connection } from "../../../databases/postgres/connection/connection";
import type {
  Pipe,
  PipelineResult,
  PostgresSession,
  QueryOptions,
  StatementResult,
} from "../../../databases/postgres/connection/database";
import type { Statement } from "../../../databases/postgres/sql";
import type { PostgresStore } from "../../../databases/postgres/store";
import type { Writer } from "../../../engine/write/writer";
import { SqlFragment, type ProjectRunner } from "../dialect";
import { NAMED_PARAMETER, schemaBuilderError } from "../internals";
import { Mapping, type ColumnMetadata } from "../mapping";
import { assertIsolation, RunnerState, type QueryParameters, type RunnerRequest } from "../runner-state";

export class PoolDriver extends PostgresDriver {
  readonly mapping: Mapping;

  constructor(
    dataSource: DataSource,
    pool: Pool,
    readonly store: PostgresStore,
  ) {
    super(dataSource);
    this.mapping = Mapping.of(dataSource);
    this.master = pool;
  }

  override connect(): Promise<void> {
    return Promise.resolve();
  }

  /** The pool stays open, because the database closes it. */
  override async disconnect(): Promise<void> {
    await Promise.all([...this.connectedQueryRunners].map((runner) => runner.release()));
  }

  override createQueryRunner(mode: ReplicationMode): PoolRunner {
    return new PoolRunner(this, mode, new RunnerState(this.mapping.dialect));
  }

  override createSchemaBuilder(): never {
    throw schemaBuilderError();
  }

  /** Turns `:name` into `$1`, and each `SqlFragment` into its SQL. */
  override escapeQueryWithParameters(query: string, parameters: ObjectLiteral): [string, unknown[]] {
    const values: unknown[] = [];
    const add = (value: unknown): string => `$${values.push(value)}`;
    const expand = (value: unknown, spread: boolean): string => {
      if (spread && Array.isArray(value)) return value.map(add).join(", ");
      return value instanceof SqlFragment ? value.build(add) : add(value);
    };
    const expanded = new Map<string, string>();
    const text = query.replace(NAMED_PARAMETER, (whole, spread: string | undefined, key: string) => {
      if (!Object.hasOwn(parameters, key)) return whole;
      return getOrCreate(expanded, whole, () => expand(parameters[key], spread !== undefined));
    });
    return [text, values];
  }

  /** Only the keys of TypeORM's relation builder get here. The other builders convert their values themselves. */
  override preparePersistentValue(value: unknown, column: ColumnMetadata): unknown {
    return this.mapping.toParameter(value, column);
  }

  override prepareHydratedValue(cell: unknown, column: ColumnMetadata): unknown {
    return this.mapping.toProperty(cell, column);
  }

  override createGeneratedMap(metadata: EntityMetadata, row: ObjectLiteral | undefined): ObjectLiteral | undefined {
    return row && this.mapping.toProperties(row, metadata);
  }
}

/** Runs statements on a connection of the pool. */
class PoolRunner extends PostgresQueryRunner implements ProjectRunner, Pipe {
  readonly #store: PostgresStore;

  constructor(
    driver: PoolDriver,
    mode: ReplicationMode,
    readonly state: RunnerState,
  ) {
    super(driver, mode);
    this.#store = driver.store;
  }

  writer(): Writer {
    return this.#store.writer(this);
  }

  override query(query: string, parameters?: QueryParameters, structured = false): Promise<never> {
    return this.state.query(parameters, (values) => super.query(query, values, structured) as Promise<never>);
  }

  async isolationLevel(): Promise<string> {
    const rows: { level: string }[] = await this.query("SELECT current_setting('transaction_isolation') AS level");
    return String(rows[0]?.level).toUpperCase();
  }

  /** In a request, the depth is always greater, and the session sets the time zone. */
  override async startTransaction(...args: Parameters<PostgresQueryRunner["startTransaction"]>): Promise<void> {
    await assertIsolation(this, args[0]);
    await super.startTransaction(...args);
    const zone = this.#store.timeZone;
    if (zone !== undefined && this.transactionDepth === 1)
      await this.query("SELECT set_config('TimeZone', $1, true)", [zone]);
  }

  async pipeline(statements: readonly Statement[]): Promise<PipelineResult> {
    this.log(statements);
    const results: StatementResult[] = [];
    try {
      await ((await this.connect()) as Connection).exchange(statements, false, results);
      return { results };
    } catch (error) {
      return { results, failure: { error } };
    }
  }

  async recover(): Promise<void> {
    await this.query("ROLLBACK TO SAVEPOINT espalier");
  }

  protected log(statements: readonly Statement[]): void {
    for (const { text, values } of statements) this.dataSource.logger.logQuery(text, [...values], this);
  }
}

/** Runs statements in a request's transaction, which only the request can end. */
export class RequestRunner extends PoolRunner {
  constructor(
    driver: PoolDriver,
    private readonly session: PostgresSession,
    request: RunnerRequest,
  ) {
    super(driver, "master", new RunnerState(driver.mapping.dialect, session, request));
    // These make TypeORM set a savepoint where it would start a transaction.
    this.isTransactionActive = true;
    this.transactionDepth = 1;
  }

  get role(): string | undefined {
    return this.session.role;
  }

  override connect(): Promise<unknown> {
    return this.session.client();
  }

  override release(): Promise<void> {
    return Promise.resolve();
  }

  override pipeline(statements: readonly Statement[], options?: QueryOptions): Promise<PipelineResult> {
    this.log(statements);
    return this.session.pipeline(statements, options);
  }

  override recover(): Promise<void> {
    return this.session.recover();
  }

  override startTransaction(...args: Parameters<PostgresQueryRunner["startTransaction"]>): Promise<void> {
    return this.state.setSavepoint(() => super.startTransaction(...args));
  }

  override commitTransaction(): Promise<void> {
    return this.state.releaseSavepoint(() => super.commitTransaction());
  }

  override rollbackTransaction(): Promise<void> {
    return this.state.rollBackToSavepoint(() => super.rollbackTransaction());
  }
}
