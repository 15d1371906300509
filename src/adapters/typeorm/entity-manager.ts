import {
  CannotDetermineEntityError,
  EntityManager,
  MustBeEntityError,
  type QueryRunner,
  type SaveOptions,
} from "typeorm";
import { badInput, defined, EspalierError } from "../../core/common/errors";
import type { WriteScope } from "../../engine/write/scope";
import type { Entity } from "../../core/model/model";
import { Decimal } from "../../core/scalars/public";
import { Mapping } from "./mapping";
import { PoolRunner } from "./runner";
import { assertNoneRetired } from "./save/graph";
import { removeRows, saveGraph, type Roots } from "./save/save";
import { asTypeormError, saveScope } from "./save/scope";
import { isObject } from "../../engine/write/instances";

type Operation = (scope: WriteScope, roots: Roots, runner: QueryRunner, options: SaveOptions) => Promise<void>;

/** TypeORM's manager, with Espalier's `save` and `remove`. Repositories call these too. */
export class GraphManager extends EntityManager {
  // The overloads of these four only say that they give back what they are given.
  override save(...args: unknown[]): Promise<never> {
    return this.#persist("save", saveGraph, args) as Promise<never>;
  }

  override remove(...args: unknown[]): Promise<never> {
    return this.#persist("remove", removeRows, args) as Promise<never>;
  }

  override create(target: unknown, given?: unknown): never {
    this.#assertNoneRetired(target, [given]);
    return super.create<object, object>(target as string, given as object) as never;
  }

  override merge(target: unknown, into: unknown, ...given: unknown[]): never {
    this.#assertNoneRetired(target, given);
    return super.merge<object>(target as string, into as object, ...(given as object[])) as never;
  }

  /** For `update` and `delete`. TypeORM knows no bigint or Decimal keys, and drops a condition on an empty JSON object. */
  protected override normalizeAndValidateWhereCriteria(
    criteria: unknown,
    method: string,
  ): { criteria: unknown; isPrimitive: boolean } {
    const isKey = (item: unknown): boolean => typeof item === "bigint" || Decimal.isDecimal(item);
    const items: unknown[] = [criteria].flat();
    if (items.length > 0 && items.every(isKey)) return { criteria, isPrimitive: true };
    const isEmpty = (value: unknown): boolean =>
      isObject(value) && value.constructor === Object && Object.values(value).every(isEmpty);
    if (items.some((item) => isObject(item) && Object.values(item).some(isEmpty))) {
      throw badInput(
        `A condition of ${method}() is an empty object. To compare a JSON field with one, write Equal({}).`,
      );
    }
    return super.normalizeAndValidateWhereCriteria(criteria, method);
  }

  async #persist(name: string, operation: Operation, args: readonly unknown[]): Promise<unknown> {
    const targeted = args.length > 1 && !isObject(args[0]);
    const [given, options = {}] = targeted ? args.slice(1) : args;
    const roots = [given].flat().map((row) => {
      if (!isObject(row)) throw new MustBeEntityError(name, row);
      const entity = targeted ? this.#entityOf(args[0]) : Mapping.of(this.dataSource).classes.entityOf(row);
      if (!entity) throw new CannotDetermineEntityError(name);
      return [entity, row] as const;
    });
    const run = async ({ queryRunner: runner }: EntityManager): Promise<void> => {
      if (!(runner instanceof PoolRunner)) throw new Error("Expected a query runner of this DataSource.");
      const scope = saveScope(runner);
      await operation(scope, roots, runner, options as SaveOptions).catch((error: unknown) => {
        // A stale object fails the request even if that is caught, as an update that the database refuses does.
        if (error instanceof EspalierError && error.code === "STALE") scope.abort(error);
        throw error instanceof Error ? asTypeormError(error) : error;
      });
    };
    if (roots.length > 0) await (this.queryRunner?.isTransactionActive ? run(this) : this.transaction(run));
    return given;
  }

  /** TypeORM would drop them, as properties that it does not know. */
  #assertNoneRetired(target: unknown, given: readonly unknown[]): void {
    const mapping = Mapping.of(this.dataSource);
    const entity = mapping.entityOf(this.dataSource.getMetadata(target as string));
    if (entity) for (const row of given.filter(isObject)) assertNoneRetired(entity, row, mapping);
  }

  #entityOf(target: unknown): Entity {
    return defined(Mapping.of(this.dataSource).entityOf(this.dataSource.getMetadata(target as string)), "an entity");
  }
}
