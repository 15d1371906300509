import { snakeCase } from "typeorm/util/StringUtils";
import type { DirectiveUse } from "../../../core/model/declarations";
import { lineage } from "../classes";
import { directive } from "../directives";
import type { Registry } from "../registry";
import { enumMembers } from "./generated";
import { about, columnNameOf, type Reading } from "./property";
import type { EntityClass } from "../../../engine/request/entity-classes";

type Orm = Registry["orm"];
export type Table = Orm["tables"][number];

/** The directives that `@Entity`, `@Unique`, `@Index`, `@Check` and their kin imply. */
export function readTable(table: Table, owners: readonly EntityClass[], reading: Reading): DirectiveUse[] {
  const { orm } = reading.catalog.registry;
  checkTable(owners, reading);
  const indexes = about(orm.indices, owners).filter(({ synchronize }) => synchronize !== false);
  return [
    table.type === "entity-child" ? variantOf(owners, reading) : entityOf(table, owners, orm),
    ...about(orm.uniques, owners).map(({ columns }) => directive("unique", { fields: keyFields(columns) })),
    ...indexes.map(({ unique, columns }) => directive(unique ? "unique" : "index", { fields: keyFields(columns) })),
    ...about(orm.checks, owners).map(({ expression }) => directive("check", { sql: expression })),
    ...(about(orm.trees, owners).length > 0 ? [directive("tree", treeOf(owners, orm))] : []),
  ];
}

export function tableNameOf({ name, target }: Table): string {
  return name ?? snakeCase(typeof target === "function" ? target.name : target);
}

function entityOf(table: Table, owners: readonly EntityClass[], orm: Orm): DirectiveUse {
  return directive("entity", {
    table: tableNameOf(table),
    schema: table.schema,
    readOnly: table.type === "view" ? true : undefined,
    discriminator: discriminatorOf(owners, orm)?.name,
  });
}

/** `column` is missing where only `@TableInheritance` names it. */
export function discriminatorOf(
  owners: readonly unknown[],
  orm: Orm,
): { name: string; column?: Orm["columns"][number] } | undefined {
  const [inheritance] = about(orm.inheritances, owners);
  if (!inheritance) return undefined;
  const name = inheritance.column?.name ?? "type";
  const column = about(orm.columns, owners).find(
    (entry) => entry.propertyName === name || columnNameOf(entry) === name,
  );
  return { name: column?.propertyName ?? name, column };
}

function variantOf([target]: readonly EntityClass[], { catalog }: Reading): DirectiveUse {
  const { orm } = catalog.registry;
  const value: unknown = about(orm.discriminatorValues, [target])[0]?.value ?? target?.name;
  const name = discriminatorOf(lineage(target), orm)?.name ?? "";
  const type = lineage(target)
    .map((owner) => catalog.fieldsOf(owner).get(name)?.getType())
    .find(Boolean);
  const members = enumMembers(catalog.registry.graphql.enums.find(({ enumObj }) => enumObj === type)?.enumObj ?? {});
  return directive("variant", { is: members.find(([, stored]) => stored === value)?.[0] ?? value });
}

function treeOf(owners: readonly EntityClass[], orm: Orm): Record<string, unknown> {
  const relations = about(orm.relations, owners);
  return {
    parent: relations.find(({ isTreeParent }) => isTreeParent)?.propertyName,
    children: relations.find(({ isTreeChildren }) => isTreeChildren)?.propertyName,
  };
}

function keyFields(columns: Orm["indices"][number]["columns"]): unknown[] {
  const listed = typeof columns === "function" ? columns(new Proxy({}, { get: (_, name) => name })) : (columns ?? []);
  return Array.isArray(listed) ? listed : Object.keys(listed);
}

/** What Espalier would not do as TypeORM does is refused, never passed over. */
function checkTable(owners: readonly EntityClass[], reading: Reading): void {
  const { orm } = reading.catalog.registry;
  const refuse = (entries: readonly { target: unknown }[], what: string, hint: string): void => {
    for (const owner of owners.filter((target) => about(entries, [target]).length > 0)) {
      reading.problems.push({
        location: reading.locate(owner),
        message: `${owner.name} has ${what}, which Espalier cannot serve.`,
        hint,
      });
    }
  };
  const byHand = "Create it in a migration of your own; Espalier leaves it alone.";
  refuse(
    orm.embeddeds,
    "an embedded class",
    "Declare its columns on the entity, or on a class that the entity extends.",
  );
  refuse(orm.relationIds, "a @RelationId", "Declare the link as a @Column, such as authorId beside author.");
  refuse(orm.exclusions, "an @Exclusion", byHand);
  refuse(orm.foreignKeys, "a @ForeignKey", "Declare a relation with @ManyToOne.");
  refuse(
    orm.indices.filter(({ where, type, spatial }) => where ?? type ?? spatial),
    "a partial or special index",
    byHand,
  );
  refuse(
    orm.trees.filter(({ type }) => type !== "adjacency-list"),
    "a @Tree that needs more than a parent column",
    "Replace @Tree with @Espalier({ tree: true }).",
  );
}
