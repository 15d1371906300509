import { In, type EntityManager, type EntityMetadata } from "typeorm";
import { storedFields } from "../../../api/members";
import { badInput } from "../../../common/errors";
import type { Entity, Field } from "../../../model/model";
import { Mapping, type Row } from "../mapping";
import { converting } from "../values";

/** PostgreSQL takes 65,535 parameters, and recurses over a long OR. */
const MAX_PARAMETERS = 30_000;
const MAX_ALTERNATIVES = 500;

/** Reads and writes plain rows for `save` and `remove`, without listeners. */
export class Store {
  readonly mapping: Mapping;

  constructor(readonly manager: EntityManager) {
    this.mapping = Mapping.of(manager.dataSource);
  }

  metadataOf(entity: Entity): EntityMetadata {
    return this.manager.dataSource.getMetadata(this.mapping.classes.classOf(entity));
  }

  /** Equal for rows that agree in these fields; undefined where one has no value. */
  identity(fields: readonly Field[], row: Row): string | undefined {
    if (fields.some(({ name }) => row[name] === undefined || row[name] === null)) return undefined;
    return JSON.stringify(
      fields.map((field) => converting(field, () => this.mapping.forms.of(field).toOperand(row[field.name]))),
    );
  }

  /** The rows that agree in `fields` with one of `keys`. */
  async find(entity: Entity, fields: readonly Field[], keys: readonly Row[], { lock = false } = {}): Promise<Row[]> {
    const metadata = this.metadataOf(entity);
    const paths = metadata.columns.map(({ propertyPath }) => `row.${propertyPath}`);
    const found: Row[][] = [];
    for (const where of conditions(fields, keys)) {
      const query = this.manager
        .createQueryBuilder(metadata.target, "row")
        .select(paths)
        .where(where)
        .callListeners(false);
      found.push(await (lock ? query.setLock("for_no_key_update") : query).getMany());
    }
    return found.flat();
  }

  /** Gives the rows as they are stored, in order. */
  async insert(entity: Entity, rows: readonly Row[]): Promise<Row[]> {
    const metadata = this.metadataOf(entity);
    const stored: Row[][] = [];
    for (const chunk of chunks(rows, Math.floor(MAX_PARAMETERS / metadata.columns.length))) {
      const query = this.manager.createQueryBuilder().insert().into(metadata.target).values(chunk);
      stored.push(
        this.#returned(
          metadata,
          await query.returning(namesOf(entity)).updateEntity(false).callListeners(false).execute(),
        ),
      );
    }
    return stored.flat();
  }

  async update(entity: Entity, fields: readonly Field[], keys: readonly Row[], values: Row): Promise<Row[]> {
    const metadata = this.metadataOf(entity);
    const stored: Row[][] = [];
    for (const where of conditions(fields, keys)) {
      const query = this.manager.createQueryBuilder().update(metadata.target).set(values).where(where);
      stored.push(
        this.#returned(
          metadata,
          await query.returning(namesOf(entity)).updateEntity(false).callListeners(false).execute(),
        ),
      );
    }
    return stored.flat();
  }

  async delete(entity: Entity, fields: readonly Field[], keys: readonly Row[]): Promise<void> {
    for (const where of conditions(fields, keys)) {
      await this.manager
        .createQueryBuilder()
        .delete()
        .from(this.metadataOf(entity).target)
        .where(where)
        .callListeners(false)
        .execute();
    }
  }

  #returned(metadata: EntityMetadata, { raw }: { raw: unknown }): Row[] {
    return (raw as Row[]).map((cells) => this.manager.dataSource.driver.createGeneratedMap(metadata, cells) as Row);
  }
}

export function keyFields({ name, primaryKey }: Entity): readonly Field[] {
  if (!primaryKey) throw badInput(`${name} has no primary key, so its rows cannot be written.`);
  return primaryKey.fields;
}

function namesOf(entity: Entity): string[] {
  return storedFields(entity).map(({ name }) => name);
}

function conditions(fields: readonly Field[], keys: readonly Row[]): (Row | Row[])[] {
  const [only, ...more] = fields;
  if (only && more.length === 0)
    return keys.length === 0 ? [] : [{ [only.name]: In(keys.map((key) => key[only.name])) }];
  return chunks(keys, MAX_ALTERNATIVES).map((chunk) =>
    chunk.map((key) => Object.fromEntries(fields.map(({ name }) => [name, key[name]]))),
  );
}

function chunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}
