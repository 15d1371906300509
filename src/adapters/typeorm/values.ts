import { storedFields } from "../../core/api/members";
import { badInput, EspalierError } from "../../core/common/errors";
import { name, raw, type Sql } from "../../databases/postgres/sql";
import { columnName } from "../../core/model/fields";
import type { Entity, Field, OwnerRelation } from "../../core/model/model";
import { tableSql } from "../../databases/postgres/read/table";
import { unlessStored } from "./postgres/expressions";
import { extraJsonOf, withExtra } from "../../core/values/extra";
import type { ValueForms } from "../../core/values/form";
import { checkPassword, hashPassword, looksLikeHash } from "../../core/values/password";
import { Fragment, SlowText, type Bind } from "./fragment";
import { type Mapping, type Row } from "./mapping";
import { retiredError } from "../../engine/request/entity-classes";
import { isObject } from "../../engine/write/instances";
import { sqlFormOf } from "../../databases/postgres/values/sql-form";
import { asText } from "../../databases/postgres/values/casts";

/** The values that an object gives for `insert` or `update`. A relation gives those of its link. */
export function givenValues(entity: Entity, given: Row, mapping: Mapping): Map<Field, unknown> {
  const values = new Map<Field, unknown>();
  const links = new Map<Field, unknown>();
  for (const [name, value] of Object.entries(given)) {
    const member = value === undefined ? undefined : mapping.memberOf(entity, name);
    if (member?.retired) throw retiredError(member);
    if (member?.kind === "field") values.set(member, value);
    if ((member?.kind === "inverse" || member?.kind === "junction") && [value].flat().some(isObject)) {
      throw badInput(`Only save() can write the rows in ${entity.name}.${name}.`);
    }
    if (member?.kind === "owner") for (const [field, key] of linkValues(member, value)) links.set(field, key);
  }
  return new Map([...values, ...links]);
}

/** What links to a row, which may be given as its bare key, or to none. */
export function linkValues(relation: OwnerRelation, target: unknown): [Field, unknown][] {
  const { fields, references } = relation;
  // A part of the link that is required serves more than this relation, as a tenant's id does.
  if (target === null)
    return (relation.required ? fields : fields.filter(({ required }) => !required)).map((field) => [field, null]);
  return fields.map((field, index) => {
    const key = isObject(target) ? target[references[index]?.name ?? ""] : target;
    if (key !== undefined) return [field, key];
    throw badInput(
      `${relation.entity.name}.${relation.name} is a row without a key. Write the two together with save().`,
    );
  });
}

/** Moves each `@extra` value into its JSON field's, where `baseOf` knows what that holds. */
export function foldExtras(
  values: Map<Field, unknown>,
  forms: ValueForms,
  baseOf: (container: Field) => unknown,
): void {
  for (const [field, value] of values) {
    if (field.source.kind !== "extra") continue;
    const container = field.source.in;
    const base = values.has(container) ? values.get(container) : baseOf(container);
    if (base === undefined) continue;
    values.set(
      container,
      converting(field, () => withExtra(forms, field, base, value)),
    );
    values.delete(field);
  }
}

/** No NOT NULL guards a key inside JSON. A JSON field that is not among `values` stays as it is, unless the row `isNew`. */
export function assertRequiredExtras(entity: Entity, values: ReadonlyMap<Field, unknown>, isNew: boolean): void {
  const lacking = storedFields(entity).find((field) => {
    if (field.source.kind !== "extra" || !field.required) return false;
    if (!isNew && !values.has(field.source.in)) return values.get(field) === null;
    const json = values.get(field.source.in);
    return typeof json !== "function" && extraJsonOf(json, field) === null;
  });
  if (lacking) throw badInput(`${entity.name}.${lacking.name} is required. Give it a value.`);
}

/** What to assign to a field's column for a value that is not null. A function gives SQL, as in TypeORM. */
export function writtenSql(field: Field, value: unknown, forms: ValueForms, bind: Bind): Sql {
  if (typeof value === "function") return ownSql(field, value as () => string);
  const form = forms.of(field);
  const written = (text: string | SlowText): Sql =>
    bind(new Fragment((given) => sqlFormOf(form).write(asText(given)), text));
  if (!field.password) return written(converting(field, () => form.toText(value)));

  const { cost } = field.password;
  const password = converting(field, () => checkPassword(value));
  const hashed = written(new SlowText(() => hashPassword(password, cost)));
  // A row that was found and is written back whole, or copied, keeps its password.
  if (!looksLikeHash(password)) return hashed;
  return unlessStored(written(password), tableSql(field.entity), name(columnName(field)), hashed);
}

export function ownSql(field: Field, make: () => string): Sql {
  if (!field.transform && !field.encrypted && !field.password) return raw(make());
  throw badInput(
    `SQL cannot set ${field.entity.name}.${field.name}, which is converted on its way in or out. Give a value, or use ctx.update.`,
  );
}

/** Names the field in a refusal, since no input path does. */
export function converting<T>(field: Field, convert: () => T): T {
  try {
    return convert();
  } catch (error) {
    if (!(error instanceof EspalierError) || error.code !== "BAD_USER_INPUT") throw error;
    const subject = `${field.entity.name}.${field.name}`;
    throw badInput(error.message.startsWith(`${subject} `) ? error.message : `${subject}: ${error.message}`);
  }
}
