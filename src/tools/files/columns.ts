// Matches the names that people write, in a header or on the command line, to entities, fields and enum values.

import { allKeys } from "../../core/api/members";
import { isAssignable } from "../../core/api/writable";
import { badInput, SetupError } from "../../core/common/errors";
import { didYouMean } from "../../core/common/words";
import type { Entity, EnumType, EnumValue, Field, Key, Model, OwnerRelation, Relation } from "../../core/model/model";

/** What each column of a CSV file, or each key of a JSON object, is imported into. */
export interface ColumnMapping {
  /** An entry is undefined for a column that is skipped. */
  readonly targets: readonly (ColumnTarget | undefined)[];
  /** For each relation, the unique key by which columns such as `category.slug` find the related row. */
  readonly linkKeys: ReadonlyMap<OwnerRelation, Key>;
}

export interface ColumnOptions {
  readonly find: (header: string) => readonly ColumnTarget[];
  readonly ignore: readonly string[];
  readonly note: (text: string) => void;
}

export function mapColumns(
  entity: Entity,
  names: readonly string[],
  { find, ignore, note }: ColumnOptions,
): ColumnMapping {
  const problems: string[] = [];
  const found = names.map((name) => {
    if (name.trim() === "" || isIgnored(name, ignore)) return undefined;
    const [target, other] = find(name);
    if (!target) problems.push(unknownColumn(entity, name.trim()));
    else if (other) problems.push(`"${name}" could be ${targetName(target)} or ${targetName(other)}. Write that name.`);
    return target;
  });
  found.forEach((target, index) => {
    const first = found.indexOf(target);
    if (!target || first === index) return;
    problems.push(`"${names[first] ?? ""}" and "${names[index] ?? ""}" both name ${targetName(target)}. Remove one.`);
  });

  const linkKeys = new Map<OwnerRelation, Key>();
  for (const relation of new Set(found.flatMap((target) => (target?.kind === "link" ? [target.relation] : [])))) {
    const has = (name: string): boolean => found.some((target) => target && targetName(target) === name);
    if (has(relation.name)) problems.push(`${relation.name} is given both as an object and by its key. Remove one.`);
    const key = allKeys(relation.target).find(({ fields }) =>
      fields.every((field) => has(`${relation.name}.${field.name}`) || field.default?.kind === "claim"),
    );
    if (key) linkKeys.set(relation, key);
    else if (!relation.fields.every((field) => has(field.name))) problems.push(noLinkKey(relation));
  }
  if (problems.length > 0) throw badInput(problems.join("\n"));

  const targets = found.map((target) => {
    const reason = target && reasonToSkip(target, linkKeys);
    if (!reason) return target;
    note(`${targetName(target)} is not imported: ${reason}.`);
    return undefined;
  });
  return { targets, linkKeys };
}

/** `--ignore _id` does not ignore `id`, although names are otherwise compared without underscores. */
export function isIgnored(name: string, ignore: readonly string[]): boolean {
  return ignore.some((it) => normalizeName(it) === normalizeName(name) && it.startsWith("_") === name.startsWith("_"));
}

/** These columns are skipped and not refused, because an export has them and must be importable. */
function reasonToSkip(target: ColumnTarget, linkKeys: ColumnMapping["linkKeys"]): string | undefined {
  if (target.kind === "relation") return undefined;
  const { field } = target;
  if (target.kind === "link") {
    return linkKeys.get(target.relation)?.fields.includes(field) ? undefined : "other columns identify the related row";
  }
  return isAssignable(field) || field === field.entity.inheritance?.discriminator ? undefined : "it is computed";
}

function unknownColumn(entity: Entity, name: string): string {
  const hint = didYouMean(name, targetsOf(entity).map(targetName));
  return `${entity.name} has no field "${name}". ${hint ?? "Rename it."} To leave it out, give --ignore ${JSON.stringify(name)}.`;
}

/** Lists the sets of columns that can identify a relation's row, for messages. */
export function linkNames({ name, target }: OwnerRelation): string {
  return allKeys(target)
    .map(({ fields }) => fields.map((field) => `${name}.${field.name}`).join(" with "))
    .join(", or ");
}

function noLinkKey(relation: OwnerRelation): string {
  return `The columns for ${relation.name} are not a unique key of ${relation.target.name}. Give ${linkNames(relation)}.`;
}

/** What a column's name can refer to. */
export type ColumnTarget =
  | { readonly kind: "field"; readonly field: Field }
  /** A field of a related row, such as `category.slug`. */
  | { readonly kind: "link"; readonly relation: OwnerRelation; readonly field: Field }
  | { readonly kind: "relation"; readonly relation: Relation };

export function targetName(target: ColumnTarget): string {
  if (target.kind === "field") return target.field.name;
  return target.kind === "link" ? `${target.relation.name}.${target.field.name}` : target.relation.name;
}

export function targetsOf(entity: Entity): ColumnTarget[] {
  const live = <T extends Field | Relation>(members: readonly T[]) => members.filter(({ retired }) => !retired);
  return [
    ...live(entity.fields).map((field) => ({ kind: "field", field }) as const),
    ...live(entity.relations).flatMap((relation): ColumnTarget[] => [
      { kind: "relation", relation },
      ...(relation.kind === "owner"
        ? live(relation.target.fields).map((field) => ({ kind: "link", relation, field }) as const)
        : []),
    ]),
  ];
}

function fieldNames({ name, source, label }: Field): (string | undefined)[] {
  return [name, source.kind === "column" ? source.name : undefined, label];
}

function namesOf(target: ColumnTarget): (string | undefined)[] {
  if (target.kind === "field") return fieldNames(target.field);
  const { name, label } = target.relation;
  if (target.kind === "relation") return [name, undefined, undefined, label];
  const dotted = [name, label].flatMap((outer) =>
    fieldNames(target.field).map((inner) => outer && inner && `${outer}.${inner}`),
  );
  // "Category slug" comes last, so that a field of that name wins.
  return [...dotted, `${name} ${target.field.name}`];
}

/** Finds a header's target by field name, column name or label. */
export function targetFinder(entity: Entity): (header: string) => readonly ColumnTarget[] {
  return nameFinder(targetsOf(entity), namesOf);
}

/** Removes the differences that do not matter in a name: letter case, spaces, hyphens and underscores. */
export function normalizeName(name: string): string {
  return name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\p{Cf}_-]+/gu, "");
}

/**
 * Makes a function that finds items by name. `namesOf` gives an item's names in order of preference, and an exact match
 * wins over a normalized one. Several results mean that the name is ambiguous.
 */
export function nameFinder<T>(
  items: readonly T[],
  namesOf: (item: T) => readonly (string | undefined)[],
): (text: string) => readonly T[] {
  const index = (normalize: (name: string) => string): Map<string, { rank: number; items: T[] }> => {
    const found = new Map<string, { rank: number; items: T[] }>();
    for (const item of items) {
      namesOf(item).forEach((name, rank) => {
        if (name === undefined) return;
        const best = found.get(normalize(name));
        if (!best || rank < best.rank) found.set(normalize(name), { rank, items: [item] });
        else if (rank === best.rank) best.items.push(item);
      });
    }
    return found;
  };
  const [exact, loose] = [index((name) => name), index(normalizeName)];
  return (text) => (exact.get(text) ?? loose.get(normalizeName(text)))?.items ?? [];
}

/** Finds enum values by name, label or stored code. A number must match exactly, so that -1 never finds 1. */
export function enumFinder({ values }: EnumType): (text: string) => readonly EnumValue[] {
  const find = nameFinder(values, ({ name, label, stored }) => [name, label, String(stored)]);
  return (text) =>
    find(text).filter(({ label, stored }) => !/^[-\d\s]+$/.test(text) || [label, String(stored)].includes(text));
}

/** Finds an entity by its name, its plural or its table. */
export function entityNamed(model: Model, given: string): Entity {
  const entities = model.entities.filter(({ internal }) => !internal);
  const [entity] = nameFinder(entities, ({ name, plural, table }) => [name, plural, table.name])(given);
  if (entity?.retired) throw new SetupError(`${entity.name} is retired: ${entity.retired.reason}`);
  if (entity) return entity;
  const names = entities.map(({ name }) => name);
  throw new SetupError(
    `The model has no entity "${given}". ${didYouMean(given, names) ?? `It has ${names.join(", ")}.`}`,
  );
}
