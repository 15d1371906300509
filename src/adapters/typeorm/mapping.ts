import type { DataSource, EntityMetadata } from "typeorm";
import type { ColumnMetadata } from "typeorm/metadata/ColumnMetadata";
import { defined } from "../../core/common/errors";
import { variantsOf } from "../../core/model/inheritance";
import type { Entity, Field, Member, Model } from "../../core/model/model";
import type { ValueForms } from "../../core/values/form";
import type { Pipe } from "../../databases/postgres/connection/database";
import type { Writer } from "../../engine/write/writer";
import type { DecoratedClasses } from "../type-graphql/classes";

export type Row = Record<string, unknown>;

export interface Mapped {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly classes: DecoratedClasses;
  /** Gives the writer that `save` and `remove` use on a connection. */
  readonly writerOn: (pipe: Pipe) => Writer;
}

const mappings = new WeakMap<DataSource, Mapping>();

/** Leads from TypeORM's metadata back to the model. */
export class Mapping implements Mapped {
  readonly model: Model;
  readonly forms: ValueForms;
  readonly classes: DecoratedClasses;
  readonly writerOn: Mapped["writerOn"];
  readonly #fields = new Map<ColumnMetadata, Field | undefined>();
  readonly #members = new Map<Entity, ReadonlyMap<string, Member>>();

  constructor(dataSource: DataSource, { model, forms, classes, writerOn }: Mapped) {
    this.model = model;
    this.forms = forms;
    this.classes = classes;
    this.writerOn = writerOn;
    mappings.set(dataSource, this);
  }

  static of(dataSource: DataSource): Mapping {
    return defined(mappings.get(dataSource), "a DataSource that Espalier made");
  }

  /** Undefined for the metadata that TypeORM makes of a many-to-many relation's table. */
  entityOf(metadata: EntityMetadata): Entity | undefined {
    return metadata.isJunction ? undefined : this.classes.entityOf(metadata.target);
  }

  /** A base has the members of its variants too, as its table has their columns. */
  memberOf(entity: Entity, name: string): Member | undefined {
    let members = this.#members.get(entity);
    if (!members) {
      const all = [...variantsOf(entity), entity].flatMap(({ fields, relations }) => [...fields, ...relations]);
      this.#members.set(entity, (members = new Map(all.map((member) => [member.name, member]))));
    }
    return members.get(name);
  }

  fieldAt(metadata: EntityMetadata, property: string): Field | undefined {
    const entity = this.entityOf(metadata);
    const member = entity && this.memberOf(entity, property);
    if (member?.kind === "owner") return member.fields.length === 1 ? member.fields[0] : undefined;
    return member?.kind === "field" && member.source.kind !== "resolver" ? member : undefined;
  }

  fieldOf(column: ColumnMetadata): Field | undefined {
    if (!this.#fields.has(column)) this.#fields.set(column, this.#findField(column));
    return this.#fields.get(column);
  }

  #findField({ entityMetadata, referencedColumn, propertyName }: ColumnMetadata): Field | undefined {
    // A link is kept in the form of the key that it refers to.
    if (entityMetadata.isJunction) return referencedColumn && this.fieldOf(referencedColumn);
    return this.fieldAt(entityMetadata, propertyName);
  }
}
