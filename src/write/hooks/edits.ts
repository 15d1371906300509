import { isDeepStrictEqual } from "node:util";
import { isAssignable } from "../../api/write/writable";
import { hasField } from "../../model/fields";
import type { Field, Member } from "../../model/model";
import { checkPassword } from "../../values/password";
import { startingFields } from "../find/found";
import { holds, more, real, type Graph, type Row } from "../graph";
import { instanceOf, storedTexts, type Instance } from "../instances";
import { foldExtras } from "../prepare/extras";
import { settleLinks } from "../prepare/links";
import type { Question } from "../questions";
import type { Change, WriteScope } from "../scope";
import { primaryFields, referencedFields } from "../shape";
import { supplies, toText } from "../texts";

/** The row as it is to be, as far as that is known: without computed fields, or defaults that PostgreSQL makes. */
export function proposedInstance(scope: WriteScope, row: Row): Instance {
  const { entity, values, stored, links } = row;
  return instanceOf(scope, entity, (field) => {
    const { name, source } = field;
    if (source.kind !== "column" || source.generated) return undefined;
    if (values.has(name)) return values.get(name);
    if (stored) return stored.get(name);
    return field.required || field.default || field.role || links.some((link) => supplies(link, field))
      ? undefined
      : null;
  });
}

/**
 * A sum, or a JSON field with a key set, was worked out from the locked row before the hooks ran. Writing it would
 * lose what they have written to that field themselves.
 */
export function checkStartingValues({ scope, rows }: Graph): Question[] {
  const edited = rows.filter((row) => row.stored && startingFields(row).length > 0);
  return storedTexts(scope, edited, (row, now) => {
    const moved = startingFields(row).find(({ name }) => now.get(name) !== row.stored?.get(name));
    if (moved) throw misuse(row, moved.name, "The mutation is changing it too: write it in afterWrite.");
  });
}

/** Takes over what `beforeWrite` changed in each row's `after`. */
export function adoptEdits({ scope, rows }: Graph, changes: ReadonlyMap<Row, Change>): void {
  const rekeyed = new Set<Row>();
  for (const [row, { after }] of changes) {
    if (!after) continue;
    const proposed = proposedInstance(scope, row);
    const differs = ({ name, retired }: Member) =>
      !retired && !isDeepStrictEqual(peek(after, name), peek(proposed, name));
    const relation = row.entity.relations.find(differs);
    if (relation) throw misuse(row, relation.name, "Set the fields that hold the link, or write through ctx.");
    const edited = row.entity.fields.filter(differs);
    for (const field of edited) adopt(scope, row, field, after[field.name]);
    foldExtras(scope, row);
    if (edited.some((field) => referencedFields(scope.model, row.entity).includes(field))) rekeyed.add(row);
  }
  for (const row of rekeyed.size > 0 ? rows : []) {
    const outdated = row.links.filter((link) => holds(link) && link.target && rekeyed.has(real(link.target)));
    for (const { name } of outdated.flatMap(({ relation }) => relation.fields)) row.values.delete(name);
    if (outdated.length > 0) settleLinks(scope, row);
  }
}

/** A stored value that has no property value throws when it is read. */
function peek(instance: Instance, name: string): unknown {
  try {
    return instance[name];
  } catch {
    return undefined;
  }
}

function adopt(scope: WriteScope, row: Row, field: Field, value: unknown): void {
  const { name } = field;
  if (!isAssignable(field)) throw misuse(row, name, "It cannot be written.");
  if (row.stored && hasField(primaryFields(row.entity), field)) throw misuse(row, name, "A primary key never changes.");
  row.links = row.links.filter((link) => !holds(link) || !supplies(link, field));
  if (value === undefined) row.values.delete(name);
  else if (field.password && value !== null) (more(row).passwords ??= new Map()).set(name, checkPassword(value));
  else row.values.set(name, toText(scope, field, value, row.at));
}

function misuse({ entity }: Row, name: string, mend: string): Error {
  return new Error(`A beforeWrite hook changed ${entity.name}.${name}. ${mend}`);
}
