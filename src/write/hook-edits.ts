import { isDeepStrictEqual } from "node:util";
import { isAssignable } from "../api/write/writable";
import type { Field } from "../model/model";
import { checkPassword } from "../values/password";
import { holds, more, real, type Graph, type Row } from "./graph";
import { instanceOf, type Instance } from "./instances";
import { foldExtras } from "./prepare/extras";
import { settleLinks } from "./prepare/links";
import type { WriteScope } from "./scope";
import { hasField, primaryFields, referencedFields } from "./shape";
import { supplies, toText } from "./texts";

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

/** Takes over what `beforeWrite` changed in each row's `after`. */
export function adoptEdits({ scope, rows }: Graph, afters: ReadonlyMap<Row, Instance>): void {
  const rekeyed = new Set<Row>();
  for (const [row, after] of afters) {
    const proposed = proposedInstance(scope, row);
    const relation = row.entity.relations.find(({ name, retired }) => !retired && after[name] !== proposed[name]);
    if (relation) throw misuse(row, relation.name, "Set the fields that hold the link, or write through ctx.");
    const edited = row.entity.fields.filter(
      ({ name, retired }) => !retired && !isDeepStrictEqual(after[name], proposed[name]),
    );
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
