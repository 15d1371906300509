import { allKeys } from "../../core/api/members";
import { isAssignable } from "../../core/api/write/writable";
import { badInput } from "../../core/common/errors";
import { didYouMean } from "../../core/common/suggest";
import type { Entity, Key, OwnerRelation } from "../../core/model/model";
import { loosely } from "./names";
import { targetName, targetsOf, type Target } from "./targets";

/** What to do with each column of a table, or each key of a JSON object. */
export interface Columns {
  /** Undefined for a column that is passed over. */
  readonly targets: readonly (Target | undefined)[];
  /** The key by which `category.slug` finds its row. */
  readonly linkKeys: ReadonlyMap<OwnerRelation, Key>;
}

export interface ColumnOptions {
  readonly find: (header: string) => readonly Target[];
  readonly ignore: readonly string[];
  readonly note: (text: string) => void;
}

export function readColumns(entity: Entity, names: readonly string[], { find, ignore, note }: ColumnOptions): Columns {
  const faults: string[] = [];
  const found = names.map((name) => {
    if (name.trim() === "" || isIgnored(name, ignore)) return undefined;
    const [target, other] = find(name);
    if (!target) faults.push(unknownColumn(entity, name.trim()));
    else if (other) faults.push(`"${name}" could be ${targetName(target)} or ${targetName(other)}. Write that name.`);
    return target;
  });
  found.forEach((target, index) => {
    const first = found.indexOf(target);
    if (!target || first === index) return;
    faults.push(`"${names[first] ?? ""}" and "${names[index] ?? ""}" both name ${targetName(target)}. Remove one.`);
  });

  const linkKeys = new Map<OwnerRelation, Key>();
  for (const relation of new Set(found.flatMap((target) => (target?.kind === "link" ? [target.relation] : [])))) {
    const has = (name: string): boolean => found.some((target) => target && targetName(target) === name);
    if (has(relation.name)) faults.push(`${relation.name} is given both as an object and by its key. Remove one.`);
    const key = allKeys(relation.target).find(({ fields }) =>
      fields.every((field) => has(`${relation.name}.${field.name}`) || field.default?.kind === "claim"),
    );
    if (key) linkKeys.set(relation, key);
    else if (!relation.fields.every((field) => has(field.name))) faults.push(noLinkKey(relation));
  }
  if (faults.length > 0) throw badInput(faults.join("\n"));

  const targets = found.map((target) => {
    const reason = target && reasonToPass(target, linkKeys);
    if (!reason) return target;
    note(`${targetName(target)} is not imported: ${reason}.`);
    return undefined;
  });
  return { targets, linkKeys };
}

/** `--ignore _id` leaves `id` in, though underscores count for nothing elsewhere. */
export function isIgnored(name: string, ignore: readonly string[]): boolean {
  return ignore.some((it) => loosely(it) === loosely(name) && it.startsWith("_") === name.startsWith("_"));
}

/** An export holds such columns, and has to import again. */
function reasonToPass(target: Target, linkKeys: Columns["linkKeys"]): string | undefined {
  if (target.kind === "relation") return undefined;
  const { field } = target;
  if (target.kind === "link") {
    return linkKeys.get(target.relation)?.fields.includes(field) ? undefined : "other columns make that link";
  }
  return isAssignable(field) || field === field.entity.inheritance?.discriminator ? undefined : "it is computed";
}

function unknownColumn(entity: Entity, name: string): string {
  const hint = didYouMean(name, targetsOf(entity).map(targetName));
  return `${entity.name} has no field "${name}". ${hint ?? "Rename it."} To leave it out, give --ignore ${JSON.stringify(name)}.`;
}

/** The ways to name the row that a relation links to. */
export function linkNames({ name, target }: OwnerRelation): string {
  return allKeys(target)
    .map(({ fields }) => fields.map((field) => `${name}.${field.name}`).join(" with "))
    .join(", or ");
}

function noLinkKey(relation: OwnerRelation): string {
  return `The columns for ${relation.name} are no unique key of ${relation.target.name}. Give ${linkNames(relation)}.`;
}
