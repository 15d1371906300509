import type { Catalogue } from "../../databases/postgres/schema/catalog/catalogue";
import { withVariants } from "../../core/model/inheritance";
import type { Entity, Field, Model, QualifiedName } from "../../core/model/model";
import { keyOf, shown } from "./plan";

export function keyIn({ defaultSchema }: Catalogue, { schema = defaultSchema, name }: QualifiedName): string {
  return keyOf({ schema, name });
}

/** The entities that own a table, by its key. */
export function mappedTables(model: Model | undefined, catalogue: Catalogue): Map<string, Entity> {
  const owners = model?.entities.filter(({ inheritance }) => inheritance?.kind !== "variant") ?? [];
  return new Map(owners.map((entity) => [keyIn(catalogue, entity.table), entity]));
}

export function mappedColumns(entity: Entity | undefined): Map<string, Field> {
  const fields = withVariants(entity).flatMap((each) => each.fields);
  // Reversed, so that the base's field wins over a variant's copy.
  return new Map(
    fields.reverse().flatMap((field) => (field.source.kind === "column" ? [[field.source.name, field]] : [])),
  );
}

/** Only what is written in SDL can be extended in SDL. */
export function isInSdl({ location }: Pick<Entity, "location">): boolean {
  return location?.file.endsWith(".graphql") ?? false;
}

/** What the model maps and the database does not have. */
export function findGone(model: Model | undefined, catalogue: Catalogue): string[] {
  const relations = new Map(catalogue.relations.map((relation) => [keyOf(relation), relation]));
  return [...mappedTables(model, catalogue)].flatMap(([key, entity]) => {
    const relation = relations.get(key);
    const { schema = catalogue.defaultSchema, name } = entity.table;
    if (!relation) return `${shown({ schema, name })}${entity.internal ? "" : `, for ${entity.name}`}`;
    return [...mappedColumns(entity)]
      .filter(([column]) => !relation.columns.some((each) => each.name === column))
      .map(([column, field]) => `${shown(relation, column)}, for ${field.entity.name}.${field.name}`);
  });
}
