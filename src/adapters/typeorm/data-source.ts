import pg from "pg";
import {
  DataSource,
  InstanceChecker,
  type EntityManager,
  type EntityMetadata,
  type EntityTarget,
  type ObjectLiteral,
  type QueryRunner,
} from "typeorm";
import { FormDriver } from "./driver";
import { GraphManager } from "./entity-manager";
import { Mapping, type Mapped } from "./mapping";
import { buildMetadata } from "./metadata";
import { KeyRelationLoader } from "./relation-loader";
import { SelectBuilder } from "./select";
import type { PostgresDatabase } from "../../databases/postgres/connection/database";
import { retiredError } from "../../engine/request/entity-classes";
import type { Database, Store } from "../../engine/database";
import type { PostgresStore } from "../../databases/postgres/store";

/** A TypeORM DataSource for a project's entities, ready for use on the database's pool. */
export function createDataSource(
  project: Omit<Mapped, "writerOn">,
  database: Database,
  store: Store,
): Promise<DataSource> {
  const writerOn: Mapped["writerOn"] = (pipe) => (store as unknown as PostgresStore).writer(pipe);
  return Promise.resolve(new ProjectDataSource({ ...project, writerOn }, database as PostgresDatabase));
}

class ProjectDataSource extends DataSource {
  readonly #mapping: Mapping;
  #metadatas: Map<unknown, EntityMetadata> | undefined;

  constructor(project: Mapped, database: PostgresDatabase) {
    super({ type: "postgres", driver: pg });
    this.#mapping = new Mapping(this, project);
    this.driver = new FormDriver(this, database.pool);
    // Made on first use: most requests never touch TypeORM, and a large model would slow the start.
    Object.defineProperties(this, {
      isInitialized: { value: true },
      relationLoader: { value: new KeyRelationLoader(this) },
      entityMetadatasMap: { get: () => this.#byTarget },
      entityMetadatas: { get: () => [...this.#byTarget.values()] },
    });
    for (const entity of project.model.entities) {
      const target: unknown = project.classes.classOf(entity);
      if (InstanceChecker.isBaseEntityConstructor(target)) target.useDataSource(this);
    }
  }

  override createEntityManager(runner?: QueryRunner): EntityManager {
    return new GraphManager(this, runner);
  }

  override createQueryBuilder(...args: unknown[]): never {
    return new SelectBuilder(super.createQueryBuilder(...(args as []))) as never;
  }

  protected override findMetadata(target: EntityTarget<ObjectLiteral>): EntityMetadata | undefined {
    const { classes, model } = this.#mapping;
    const entity =
      typeof target === "string" ? model.entities.find(({ name }) => name === target) : classes.entityOf(target);
    if (entity?.retired) throw retiredError(entity);
    return super.findMetadata(entity ? classes.classOf(entity) : target);
  }

  get #byTarget(): Map<unknown, EntityMetadata> {
    return (this.#metadatas ??= new Map(
      buildMetadata(this, this.#mapping).map((metadata) => [metadata.target, metadata]),
    ));
  }
}
