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
import type { Database } from "../../database/database";
import { retiredError } from "../../entities/classes";
import { FormDriver } from "./driver";
import { GraphManager } from "./entity-manager";
import { Mapping, type Mapped } from "./mapping";
import { buildMetadata } from "./metadata";
import { KeyRelationLoader } from "./relation-loader";
import { SelectBuilder } from "./select";

/** A TypeORM DataSource for a project's entities, ready for use on the database's pool. */
export function createDataSource(project: Mapped, database: Database): Promise<DataSource> {
  return Promise.resolve(new ProjectDataSource(project, database));
}

class ProjectDataSource extends DataSource {
  readonly #mapping: Mapping;
  #metadatas: Map<unknown, EntityMetadata> | undefined;

  constructor(project: Mapped, database: Database) {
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
