import { isInterfaceType, isObjectType, type GraphQLSchema } from "graphql";
import { RESERVED_FIELD_NAMES, RESERVED_KEY_NAMES, siblingNames, TREE_NAMES } from "../../core/model/api-names";
import { withVariants } from "../../core/model/inheritance";
import { camelCase, constantCase, pluralOf, snakeCase, upperFirst } from "../../core/model/naming";
import { isRequired, type Link, type Table } from "./plan";
import { fieldWords, Namespace } from "./words";

/** Columns have the first pick of names, then the relations that they hold, then those that lead to them. */
export function nameMembers(tables: readonly Table[], schema: GraphQLSchema | undefined): void {
  const namespaces = tables.map((table) => [table, startNamespace(table, schema)] as const);
  for (const [table, names] of namespaces) {
    markTree(table, names);
    nameColumns(table, names);
    separateKeyNames(table, names);
    for (const link of table.links) link.name = names.take(linkNames(link));
  }
  for (const [table, names] of namespaces) {
    nameInverses(table, names);
    for (const crossing of table.crossings) {
      const { near, far } = crossing;
      const name = pluralOf(near.to === far.to ? far.name : camelCase(far.to.name));
      crossing.name = names.take([name, `${name}Via${near.from.name}`], siblingNames);
    }
  }
}

function startNamespace({ mapped }: Table, schema: GraphQLSchema | undefined): Namespace {
  // Fields also give their names to enum values, such as those of a group's `by`. `and` is no clash with `AND`.
  const names = new Namespace(constantCase);
  names.reserve(RESERVED_FIELD_NAMES.filter((name) => name === camelCase(name)));
  for (const entity of withVariants(mapped)) {
    const type = schema?.getType(entity.name);
    const served = isObjectType(type) || isInterfaceType(type) ? Object.keys(type.getFields()) : [];
    names.reserve([...served, ...[...entity.fields, ...entity.relations].map(({ name }) => name)]);
    names.reserve(entity.relations.flatMap(({ name, list }) => (list ? siblingNames(name) : besideFarSide(name))));
    if (entity.tree) names.reserve(TREE_NAMES);
  }
  return names;
}

/** A field `profileId` would make `profile` the holder of a link, so it must not appear beside a far side. */
function besideFarSide(name: string): string[] {
  return [`${name}Id`];
}

function markTree(table: Table, names: Namespace): void {
  const [parent, second] = table.links.filter(({ to, columns }) => to === table && !columns.every(isRequired));
  const hadSelfLink = table.mapped?.relations.some(({ target }) => target === table.mapped) ?? false;
  const needed = ["children", ...siblingNames("children"), ...TREE_NAMES];
  if (!parent || second || hadSelfLink || table.readOnly || !names.isFree(needed)) return;
  parent.isTree = true;
  names.reserve(needed);
}

function nameColumns({ columns, primaryKey, uniqueKeys }: Table, names: Namespace): void {
  const inKeys = new Set([primaryKey, ...uniqueKeys].flat());
  const wishes = [...columns.values()]
    .map((column, index) => ({ column, name: fieldWords(column.found.name, index + 1) }))
    .filter(({ column }) => !column.mapped);
  const isExact = ({ column, name }: (typeof wishes)[number]) => Number(snakeCase(name) === column.found.name);
  wishes.sort((a, b) => isExact(b) - isExact(a));

  for (const { column, name } of wishes) {
    const isReserved = inKeys.has(column) && RESERVED_KEY_NAMES.includes(name);
    if (!isReserved && names.isFree([name])) column.name = names.take([name]);
  }
  for (const { column, name } of wishes) if (column.name === "") column.name = names.take([`${name}Column`]);
}

/** An upsert names a key by its fields, so the keys `(item, id)` and `(item_id)` would both be `ITEM_ID`. */
function separateKeyNames({ primaryKey, uniqueKeys }: Table, names: Namespace): void {
  const keyNames = new Namespace(constantCase);
  for (const key of [primaryKey, ...uniqueKeys].sort((a, b) => b.length - a.length)) {
    const joined = () => [key.map(({ name }) => name).join("_")];
    const column = key.find(({ mapped }) => !mapped);
    if (column && !keyNames.isFree(joined())) column.name = names.take([`${column.name}Column`]);
    keyNames.reserve(joined());
  }
}

/** `artist` for `artist_id`, and `reportsToEmployee` for `reports_to`. */
function linkNames({ columns, from, to }: Link): string[] {
  const [only, second] = columns;
  const target = camelCase(to.name);
  if (only && !second && only.name !== "id") {
    const stem = only.name.replace(/Id$/, "");
    return [...(stem === only.name ? [] : [stem]), only.name + to.name];
  }
  // Of a composite link, the columns that it shares with the table's key, such as the tenant's, say nothing.
  const [own, another] = columns.filter((column) => !from.primaryKey.includes(column));
  const names = [target, `${target}By${columns.map(({ name }) => upperFirst(name)).join("And")}`];
  if (!own || another) return names;
  if (own.name.endsWith("Id")) return [own.name.slice(0, -2), ...names];
  // The target's name alone would not tell `bill_to` from `ship_to`, or a parent from the row itself.
  const isVague =
    (from === to || from.links.filter((link) => link.to === to).length > 1) && !own.name.startsWith(target);
  return isVague ? [own.name + to.name, ...names] : names;
}

function nameInverses({ incoming }: Table, names: Namespace): void {
  const plainName = ({ from, oneToOne }: Link) => (oneToOne ? camelCase(from.name) : pluralOf(camelCase(from.name)));
  const others = incoming.filter(({ isTree }) => !isTree);
  const wished = others.map(plainName);
  for (const link of incoming) if (link.isTree) link.inverseName = "children";
  for (const link of others) {
    const name = plainName(link);
    const longer = `${name}By${upperFirst(link.name)}`;
    const isShared = wished.indexOf(name) !== wished.lastIndexOf(name);
    link.inverseName = names.take(isShared ? [longer] : [name, longer], link.oneToOne ? besideFarSide : siblingNames);
  }
}
