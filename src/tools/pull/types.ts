import type { DirectiveUse, FieldDeclaration, TypeDeclaration } from "../../core/model/declarations";
import { snakeCase } from "../../core/model/naming";
import { columnArguments } from "./columns";
import { fillDirectives, isGeneratedKey } from "./defaults";
import type { EnumNames } from "./enums";
import { keyDirectives } from "./keys";
import { unlessDefault, use, useIfNeeded, type Column, type Table } from "./plan";
import { addsItsField, declareCrossing, declareInverse, declareLink } from "./relations";
import { isUnspellable } from "./words";

/** The type for a table; for one that is mapped already, only what it lacks. */
export function declareType(table: Table, enums: EnumNames, defaultSchema: string): TypeDeclaration {
  const { relation, mapped, links } = table;
  const keys = keyDirectives(table);

  const ordered = inKeyOrder(table);
  const fields = ordered.flatMap((column): FieldDeclaration[] => {
    const ending = links.filter(({ columns }) => ordered.findLast((each) => columns.includes(each)) === column);
    const implying = ending.find(addsItsField);
    const own = keys.onColumns.flatMap(([each, directive]) => (each === column ? directive : []));
    const { name, ...format } = columnArguments(column);
    const directives = column.mapped
      ? []
      : [
          ...keyAndFill(column, table, enums, own, implying !== undefined),
          ...useIfNeeded("column", implying ? { name } : { name, ...format }),
          ...labelFor(column.found.name),
        ];
    if (implying) return [declareLink(implying, directives)];
    return [
      ...(column.mapped ? [] : [declareColumn(column, directives)]),
      ...ending.map((link) => declareLink(link, [])),
    ];
  });

  // Where the default schema is not the usual one, a name alone would depend on who connects.
  const schema = defaultSchema === "public" ? unlessDefault(relation.schema, "public") : relation.schema;
  const entity = use("entity", {
    table: unlessDefault(relation.name, snakeCase(table.name)),
    schema,
    readOnly: table.readOnly || undefined,
  });
  const trees = links
    .filter(({ isTree }) => isTree)
    .map(({ name }) => use("tree", { parent: unlessDefault(name, "parent") }));
  return {
    kind: mapped?.inheritance ? "interface" : "type",
    name: table.name,
    description: mapped ? undefined : relation.comment,
    implements: [],
    directives: [...(mapped ? [] : [entity, ...labelFor(relation.name)]), ...trees, ...keys.onType],
    fields: [...fields, ...table.incoming.map(declareInverse), ...table.crossings.map(declareCrossing)],
  };
}

/** The model takes the order of a composite key from its fields, so the key's columns trade places. */
function inKeyOrder({ columns, primaryKey }: Table): Column[] {
  const queue = [...primaryKey];
  return [...columns.values()].map((column) => (primaryKey.includes(column) ? (queue.shift() ?? column) : column));
}

function keyAndFill(
  column: Column,
  table: Table,
  enums: EnumNames,
  keys: readonly DirectiveUse[],
  isImplied: boolean,
): DirectiveUse[] {
  const fill = table.readOnly ? [] : fillDirectives(column, table, enums);
  if (!table.primaryKey.includes(column)) return [...keys, ...fill];
  if (table.primaryKey.length > 1 || isImplied) return [use("id"), ...keys, ...fill];

  const isLink = table.links.some(({ columns }) => columns.length === 1 && columns[0] === column);
  const wouldBeGenerated = !isLink && ["Int", "BigInt", "UUID"].includes(column.scalar ?? "");
  const isGenerated = wouldBeGenerated && column.found.generated === undefined && isGeneratedKey(column);
  const generated = wouldBeGenerated && !isGenerated && fill.length === 0 ? false : undefined;
  const id = column.name === "id" ? useIfNeeded("id", { generated }) : [use("id", { generated })];
  return [...id, ...keys, ...(isGenerated ? [] : fill)];
}

function declareColumn(
  { name, found, list, scalar, typeName }: Column,
  directives: readonly DirectiveUse[],
): FieldDeclaration {
  // Nothing keeps nulls out of an array, and a stored one must still be readable.
  const type = { name: typeName ?? scalar ?? "String", required: found.notNull, list, nullableItems: list };
  return { name, description: found.comment, type, directives };
}

/** Keeps a name that GraphQL cannot spell within people's sight. */
function labelFor(text: string): DirectiveUse[] {
  return isUnspellable(text) ? [use("label", { text })] : [];
}
