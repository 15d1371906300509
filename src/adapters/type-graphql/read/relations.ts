import type { Problem } from "../../../core/common/problems";
import type { DirectiveUse, TypeDeclaration, TypeReference } from "../../../core/model/declarations";
import type { Model } from "../../../core/model/model";
import { camelCase } from "../../../core/model/naming";
import { classChain, type DecoratedClasses } from "../classes";
import { directive, propertyOptionsOf } from "../decorator";
import { joinColumnsOf } from "../relations";
import {
  columnNameOf,
  entriesFor,
  ORM_NAMES,
  type OrmMetadata,
  type OrmRelation,
  PROPERTY_NAMES,
} from "../typeorm-metadata";
import type { Property, ReadContext } from "./property";

const ACTIONS = new Map([
  ["CASCADE", "CASCADE"],
  ["SET NULL", "SET_NULL"],
  ["RESTRICT", "RESTRICT"],
  ["NO ACTION", "RESTRICT"],
]);

/** The class at the other end, or its name. */
function targetOf({ type }: OrmRelation): unknown {
  return typeof type === "function" ? (type as () => unknown)() : type;
}

/** Whether this side of a relation holds the link, and a foreign key guards it. */
export function hasForeignKey(relation: OrmRelation, orm: OrmMetadata): boolean {
  const { target, propertyName, relationType, options } = relation;
  const ends: unknown[] = [target, targetOf(relation)];
  const hasView = entriesFor(orm.tables, ends).some((table) => table.type === "view");
  const isJoined = entriesFor(orm.joinColumns, [target]).some((join) => join.propertyName === propertyName);
  return (relationType === "many-to-one" || isJoined) && options.createForeignKeyConstraints !== false && !hasView;
}

/** Returns the type and directives that `@ManyToOne`, `@OneToMany`, `@OneToOne` or `@ManyToMany` implies. */
export function readRelation(
  property: Property,
  relation: OrmRelation,
  context: ReadContext,
): [TypeReference, DirectiveUse[]] {
  const { graphql, orm } = context;
  const target = targetOf(relation);
  const name = graphql.nameOf(target) ?? (typeof target === "function" ? target.name : String(target));
  const side = relation.inverseSideProperty;
  const inverse: unknown = typeof side === "function" ? side(PROPERTY_NAMES) : side;
  if (relation.isLazy) {
    const message = `${property.subject} is a lazy relation, which would be read outside the request's transaction.`;
    const hint = "Give it the entity's type in place of a Promise, and read it with ctx.related.";
    context.problems.push({ location: property.location, message, hint });
  }
  const list = relation.relationType.endsWith("many");
  const joins = entriesFor(orm.joinColumns, property.owners).filter(
    ({ propertyName }) => propertyName === property.name,
  );
  const oneToOne = relation.relationType === "one-to-one";
  if (list || (oneToOne && joins.length === 0)) {
    return [{ name, list, required: list, nullableItems: false }, inverse ? [directive("relation", { inverse })] : []];
  }

  const keys = entriesFor(orm.columns, classChain(target)).filter(({ options }) => options.primary);
  const references = joins.flatMap(({ referencedColumnName }) => referencedColumnName ?? []);
  const referenced =
    references.length > 0 ? references : keys.length > 0 ? keys.map(({ propertyName }) => propertyName) : ["id"];
  const columnNames = referenced.map(
    (key, index) => joins[index]?.name ?? ORM_NAMES.joinColumnName(property.name, key),
  );
  const columns = entriesFor(orm.columns, property.owners);
  const linkColumns = columnNames.flatMap((link) => columns.find((column) => columnNameOf(column) === link) ?? []);
  const declared = linkColumns.length === columnNames.length;
  if (!declared && columnNames.length > 1) {
    context.problems.push({
      location: property.location,
      message: `${property.subject} has several join columns, and not all of them are properties.`,
      hint: `Declare a @Column for each of ${columnNames.join(", ")}.`,
    });
  }

  // A generated class that was moved to entities/ marks the foreign key fields that the model adds itself.
  const added = linkColumns.some(
    ({ target: owner, propertyName }) => propertyOptionsOf(owner as object).get(propertyName)?.addedBy !== undefined,
  );
  const { nullable, onDelete, onUpdate, deferrable, createForeignKeyConstraints } = relation.options;
  const isConstrained = hasForeignKey(relation, orm);
  const given = property.field && graphql.referenceOf(property.field);
  const required = declared
    ? linkColumns.every(({ options }) => !options.nullable)
    : nullable === undefined
      ? (given?.required ?? false)
      : !nullable;
  return [
    { name, list, required: required && createForeignKeyConstraints !== false, nullableItems: false },
    [
      directive("relation", {
        inverse,
        fields: declared && !added ? linkColumns.map(({ propertyName }) => propertyName) : undefined,
        references: references.length > 0 ? references : undefined,
        onDelete: onDelete === "CASCADE" || onDelete === "SET NULL" ? ACTIONS.get(onDelete) : undefined,
        onUpdate: isConstrained && onUpdate ? ACTIONS.get(onUpdate) : undefined,
        deferred: isConstrained && deferrable ? deferrable === "INITIALLY DEFERRED" : undefined,
        constraint: createForeignKeyConstraints === false ? false : undefined,
      }),
      ...(declared ? [] : [directive("column", { name: columnNames[0] })]),
      ...(oneToOne && !(declared && linkColumns.every(({ options }) => options.primary)) ? [directive("unique")] : []),
    ],
  ];
}

/** TypeORM allows a many-to-many relation with one side. The model needs both, so a hidden inverse is added. */
export function withInverseSides(types: readonly TypeDeclaration[], { graphql, orm }: ReadContext): TypeDeclaration[] {
  const { relations } = orm;
  const oneSided = types.flatMap((type) =>
    type.fields
      .filter(({ name, directives }) => {
        const isThis = ({ target, propertyName }: (typeof relations)[number]): boolean =>
          propertyName === name && (graphql.nameOf(target) ?? classChain(target)[0]?.name) === type.name;
        return (
          relations.find(isThis)?.relationType === "many-to-many" && !directives.some((use) => use.name === "relation")
        );
      })
      .map((field) => ({ type, field })),
  );
  return types.map((target) => {
    const isNamed = (name: string): boolean =>
      target.fields.some(({ directives }) => directives.some(({ args }) => args.inverse === name));
    const opposites = oneSided
      .filter(({ field }) => field.type.name === target.name && !isNamed(field.name))
      .map(({ type, field }) => ({
        name: camelCase(`${type.name} ${field.name}`),
        type: { ...field.type, name: type.name },
        directives: [directive("hidden"), directive("relation", { inverse: field.name })],
        location: field.location,
      }));
    return { ...target, fields: [...target.fields, ...opposites] };
  });
}

/** Espalier chooses the names of junction tables, so a `@JoinTable` with other names is reported, not ignored. */
export function checkJoinTables(
  model: Model,
  classes: DecoratedClasses,
  generated: ReadonlySet<unknown>,
  context: ReadContext,
): Problem[] {
  const joinTables = classes.decorated.joinTables.filter(({ target }) => !generated.has(target));
  return model.entities
    .flatMap(({ relations }) => relations)
    .flatMap((relation) => {
      if (relation.kind !== "junction") return [];
      const target = classes.classOf(relation.entity);
      const joinTable = entriesFor(joinTables, classChain(target)).find(
        ({ propertyName }) => propertyName === relation.name,
      );
      const { junction, near, far } = relation;
      const columns = [...joinColumnsOf(near), ...joinColumnsOf(far)].map(({ name }) => name);
      const named = [...(joinTable?.joinColumns ?? []), ...(joinTable?.inverseJoinColumns ?? [])].flatMap(
        ({ name }) => name ?? [],
      );
      if (
        (joinTable?.name ?? junction.table.name) === junction.table.name &&
        named.every((name) => columns.includes(name))
      )
        return [];
      return {
        location: context.locate(target, relation.name),
        message: `${relation.entity.name}.${relation.name} is stored in ${junction.table.name} (${columns.join(", ")}), which is not what its @JoinTable says.`,
        hint: 'Declare your table as an entity, and name that with @Espalier({ relation: { through: "..." } }).',
      };
    });
}
