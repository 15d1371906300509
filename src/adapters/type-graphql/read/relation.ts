import { camelCase } from "typeorm/util/StringUtils";
import type { DirectiveUse, TypeReference } from "../../../core/model/declarations";
import { lineage } from "../classes";
import { annotationsOf } from "../decorator";
import { directive } from "../directives";
import { about, columnNameOf, type Property, type Reading } from "./property";

type Relation = NonNullable<Property["relation"]>;

/** Answers `(post) => post.author` with "author". */
const PROPERTY_NAMES = new Proxy({}, { get: (_, name) => name });

/** The type and directives that `@ManyToOne` and its kin imply. */
export function readRelation(
  property: Property,
  relation: Relation,
  reading: Reading,
): [TypeReference, DirectiveUse[]] {
  const { catalog } = reading;
  const target: unknown = typeof relation.type === "function" ? (relation.type as () => unknown)() : relation.type;
  const name = catalog.nameOf(target) ?? (typeof target === "function" ? target.name : String(target));
  const side = relation.inverseSideProperty;
  const inverse: unknown = typeof side === "function" ? side(PROPERTY_NAMES) : side;
  if (relation.isLazy) {
    const message = `${property.subject} is a lazy relation, which would be read outside the request's transaction.`;
    const hint = "Give it the entity's type in place of a Promise, and read it with ctx.related.";
    reading.problems.push({ location: property.location, message, hint });
  }
  const list = relation.relationType.endsWith("many");
  const joins = about(catalog.registry.orm.joinColumns, property.owners).filter(
    ({ propertyName }) => propertyName === property.name,
  );
  const oneToOne = relation.relationType === "one-to-one";
  if (list || (oneToOne && joins.length === 0)) {
    return [{ name, list, required: list, nullableItems: false }, inverse ? [directive("relation", { inverse })] : []];
  }

  const keys = about(catalog.registry.orm.columns, lineage(target)).filter(({ options }) => options.primary);
  const references = joins.flatMap(({ referencedColumnName }) => referencedColumnName ?? []);
  const referenced =
    references.length > 0 ? references : keys.length > 0 ? keys.map(({ propertyName }) => propertyName) : ["id"];
  const columnNames = referenced.map((key, index) => joins[index]?.name ?? camelCase(`${property.name}_${key}`));
  const columns = about(catalog.registry.orm.columns, property.owners);
  const links = columnNames.flatMap((link) => columns.find((column) => columnNameOf(column) === link) ?? []);
  const declared = links.length === columnNames.length;
  if (!declared && columnNames.length > 1) {
    reading.problems.push({
      location: property.location,
      message: `${property.subject} is held in several columns, and not all of them are properties.`,
      hint: `Declare a @Column for each of ${columnNames.join(", ")}.`,
    });
  }

  // A generated class that was moved here still marks the links that the model adds by itself.
  const added = links.some(
    ({ target: owner, propertyName }) => annotationsOf(owner as object).get(propertyName)?.addedBy !== undefined,
  );
  const { nullable, onDelete, createForeignKeyConstraints } = relation.options;
  const given = property.field && catalog.referenceOf(property.field);
  const required = declared
    ? links.every(({ options }) => !options.nullable)
    : nullable === undefined
      ? (given?.required ?? false)
      : !nullable;
  return [
    { name, list, required: required && createForeignKeyConstraints !== false, nullableItems: false },
    [
      directive("relation", {
        inverse,
        fields: declared && !added ? links.map(({ propertyName }) => propertyName) : undefined,
        references: references.length > 0 ? references : undefined,
        onDelete: onDelete === "CASCADE" || onDelete === "SET NULL" ? onDelete.replace(" ", "_") : undefined,
        constraint: createForeignKeyConstraints === false ? false : undefined,
      }),
      ...(declared ? [] : [directive("column", { name: columnNames[0] })]),
      ...(oneToOne && !(declared && links.every(({ options }) => options.primary)) ? [directive("unique")] : []),
    ],
  ];
}
