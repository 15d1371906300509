import type { Problem } from "../../../core/common/problems";
import type { TypeDeclaration } from "../../../core/model/declarations";
import type { Model } from "../../../core/model/model";
import { camelCase } from "../../../core/model/naming";
import { lineage } from "../classes";
import { directive } from "../directives";
import { joinColumnsOf } from "../links";
import { about, type Reading } from "./property";
import type { DecoratedClasses } from "../classes";

/** TypeORM lets a many-to-many relation have one side only. The model needs both, so the other is added, hidden. */
export function withOpposites(types: readonly TypeDeclaration[], { catalog }: Reading): TypeDeclaration[] {
  const { relations } = catalog.registry.orm;
  const oneSided = types.flatMap((type) =>
    type.fields
      .filter(({ name, directives }) => {
        const isThis = ({ target, propertyName }: (typeof relations)[number]): boolean =>
          propertyName === name && (catalog.nameOf(target) ?? lineage(target)[0]?.name) === type.name;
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

/** Espalier names its own junction tables. A `@JoinTable` that asks for other names would be passed over. */
export function checkJoinTables(
  model: Model,
  classes: DecoratedClasses,
  generated: ReadonlySet<unknown>,
  reading: Reading,
): Problem[] {
  const joinTables = classes.decorated.joinTables.filter(({ target }) => !generated.has(target));
  return model.entities
    .flatMap(({ relations }) => relations)
    .flatMap((relation) => {
      if (relation.kind !== "junction") return [];
      const target = classes.classOf(relation.entity);
      const said = about(joinTables, lineage(target)).find(({ propertyName }) => propertyName === relation.name);
      const { junction, near, far } = relation;
      const columns = [...joinColumnsOf(near), ...joinColumnsOf(far)].map(({ name }) => name);
      const named = [...(said?.joinColumns ?? []), ...(said?.inverseJoinColumns ?? [])].flatMap(
        ({ name }) => name ?? [],
      );
      if ((said?.name ?? junction.table.name) === junction.table.name && named.every((name) => columns.includes(name)))
        return [];
      return {
        location: reading.locate(target, relation.name),
        message: `${relation.entity.name}.${relation.name} is kept in ${junction.table.name} (${columns.join(", ")}), which is not what its @JoinTable says.`,
        hint: 'Declare your table as an entity, and name that with @Espalier({ relation: { through: "..." } }).',
      };
    });
}
