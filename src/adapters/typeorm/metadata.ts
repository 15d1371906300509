import type { ColumnType, DataSource, EntityMetadata } from "typeorm";
import { MetadataArgsStorage } from "typeorm/metadata-args/MetadataArgsStorage";
import { EntityMetadataBuilder } from "typeorm/metadata-builder/EntityMetadataBuilder";
import { storedFields } from "../../core/api/members";
import { columnOrFieldName } from "../../core/model/fields";
import { discriminatorValue, isFromBase } from "../../core/model/inheritance";
import type { Entity, Field, Relation } from "../../core/model/model";
import { lineage } from "../type-graphql/classes";
import { cardinalityOf, joinColumnsOf, oppositeOf } from "../type-graphql/links";
import { about } from "../type-graphql/read/property";
import { type Mapping, type Row } from "./mapping";
import { retiredError } from "../../engine/request/entity-classes";

/**
 * TypeORM's metadata, made from the Model, so that generated and hand-written classes behave alike and agree with
 * the API. It holds what queries need; the structure of the database is the migrations' affair.
 */
export function buildMetadata(dataSource: DataSource, mapping: Mapping): EntityMetadata[] {
  const storage = new MetadataArgsStorage();
  storage.entityListeners.push(...mapping.classes.decorated.entityListeners);
  for (const entity of mapping.model.entities) if (!entity.retired) describe(entity, storage, mapping);
  const metadatas = new EntityMetadataBuilder(dataSource, storage).build();
  for (const metadata of metadatas) adjust(metadata, mapping);
  // TypeORM looks its own junctions up by their table, which our entities for them share.
  return [...metadatas.filter(({ isJunction }) => isJunction), ...metadatas.filter(({ isJunction }) => !isJunction)];
}

function describe(entity: Entity, storage: MetadataArgsStorage, mapping: Mapping): void {
  const target = mapping.classes.classOf(entity);
  const { inheritance, table } = entity;
  if (inheritance?.kind === "variant") {
    storage.tables.push({ target, type: "entity-child" });
    storage.discriminatorValues.push({ target, value: discriminatorValue(inheritance) });
  } else {
    storage.tables.push({ target, type: "regular", ...table, synchronize: false });
    if (inheritance)
      storage.inheritances.push({ target, pattern: "STI", column: { name: inheritance.discriminator.name } });
  }
  for (const field of storedFields(entity)) if (!isFromBase(field)) describeField(field, storage, mapping);
  for (const relation of entity.relations) {
    if (!relation.retired && !relation.target.retired && !isFromBase(relation))
      describeRelation(relation, storage, mapping);
  }
}

function describeField(field: Field, storage: MetadataArgsStorage, { classes }: Mapping): void {
  const target = classes.classOf(field.entity);
  const decorated = about(classes.decorated.columns, lineage(target)).find(
    ({ propertyName }) => propertyName === field.name,
  );
  const { source, format } = field;
  const writable = source.kind === "column" && !source.generated;
  const primary = field.entity.primaryKey?.fields.includes(field) ?? false;
  const filledIn = primary || !writable || field.role !== undefined || field.default !== undefined;
  storage.columns.push({
    target,
    propertyName: field.name,
    mode: field.role === "version" ? "version" : "regular",
    options: {
      name: columnOrFieldName(field),
      // TypeORM would read these two as GeoJSON.
      type: /^geo(metry|graphy)/.test(format.type) ? "text" : (format.type as ColumnType),
      array: field.list,
      primary,
      nullable: !field.required,
      select: decorated?.options.select,
      insert: writable && decorated?.options.insert !== false,
      update: writable && decorated?.options.update !== false,
      // It makes `insert` return the column.
      default: filledIn ? () => "DEFAULT" : undefined,
    },
  });
}

function describeRelation(relation: Relation, storage: MetadataArgsStorage, { classes }: Mapping): void {
  const property = { target: classes.classOf(relation.entity), propertyName: relation.name };
  const decorated = about(classes.decorated.relations, lineage(property.target)).find(
    ({ propertyName }) => propertyName === relation.name,
  );
  storage.relations.push({
    ...property,
    relationType: cardinalityOf(relation),
    isLazy: false,
    type: () => classes.classOf(relation.target),
    inverseSideProperty: relation.kind === "junction" ? undefined : oppositeOf(relation)?.name,
    options: { nullable: relation.kind !== "owner" || !relation.required, eager: decorated?.options.eager },
  });
  if (relation.kind === "owner")
    storage.joinColumns.push(...joinColumnsOf(relation).map((column) => ({ ...property, ...column })));
  if (relation.kind !== "junction") return;
  storage.joinTables.push({
    ...property,
    ...relation.junction.table,
    joinColumns: joinColumnsOf(relation.near).map((column) => ({ ...property, ...column })),
    inverseJoinColumns: joinColumnsOf(relation.far).map((column) => ({ ...property, ...column })),
  });
}

function adjust(metadata: EntityMetadata, mapping: Mapping): void {
  const entity = mapping.entityOf(metadata);
  if (!entity) return;
  // Every option of `find`, every join and every criterion looks its names up here.
  const findRelation = metadata.findRelationWithPropertyPath.bind(metadata);
  metadata.findRelationWithPropertyPath = (path) => {
    const member = mapping.memberOf(entity, path);
    if (member?.retired) throw retiredError(member);
    return findRelation(path);
  };
  for (const column of metadata.ownColumns) {
    const relation = column.relationMetadata?.propertyName;
    if (relation === undefined || column.entityMetadata !== metadata) continue;
    const throughRelation = column.getEntityValue.bind(column);
    // TypeORM takes a link that is an object, such as a Decimal, for the related row.
    column.getEntityValue = (row: Row | null | undefined): unknown =>
      row && (row[relation] === undefined ? row[column.propertyName] : throughRelation(row));
  }
}
