// Reads the rows of an event, which may have been queued under an earlier version of the model.

import { withoutKeys } from "../../core/common/json";
import { getOrCreate } from "../../core/common/util";
import { withVariants } from "../../core/model/inheritance";
import type { Entity, EnumType, EnumValue, Field, RowEvent } from "../../core/model/model";
import { withoutPadding } from "../../core/scalars/string";
import { extraJsonOf } from "../../core/values/extra";
import type { ValueForms } from "../../core/values/form";
import { parseListText } from "../../core/values/list-text";
import { instantiate } from "../read/instances";
import type { Runtime } from "../request/runtime";
import { assignOrDefer, type Instance } from "../write/instances";
import { eventFields, type StoredFieldShape, fieldShape, type StoredRow } from "./stored";

/** The text of each of these types is also that of the same value in the types that it is listed with. */
const WIDER: Readonly<Record<string, readonly string[]>> = { Int: ["BigInt", "Decimal"], BigInt: ["Decimal"] };

const shapes = new WeakMap<Field, StoredFieldShape>();

/** A property whose value the stored row cannot give throws when it is read. */
export function rowInstance(runtime: Runtime, event: RowEvent, row: StoredRow): Instance {
  const entity = entityOf(event, row);
  const instance = instantiate(runtime, entity);
  for (const field of eventFields(entity)) assignOrDefer(instance, field, () => valueOf(runtime.forms, field, row));
  return instance;
}

/** The row's wire values, without those that are hidden or secret. */
export function rowJson(forms: ValueForms, event: RowEvent, row: StoredRow): object {
  const entity = entityOf(event, row);
  const isSecret = ({ hidden, encrypted }: Field) => hidden || encrypted;
  const shown = eventFields(entity).filter(
    (field) => !isSecret(field) && !(field.source.kind === "extra" && field.source.in.encrypted),
  );
  const entries = shown.flatMap((field) => {
    if (!shapeIn(row, field)) return [];
    const value = valueOf(forms, field, row);
    const serialize = (item: unknown): unknown =>
      item === null ? null : forms.graphqlType(field.type).serialize(item);
    const hiddenKeys = entity.fields
      .filter(({ source, hidden, retired }) => source.kind === "extra" && source.in === field && (hidden || retired))
      .flatMap(({ name, renamedFrom }) => [name, renamedFrom ?? name]);
    const result = value === null ? null : forms.of(field).toResult(withoutKeys(value, hiddenKeys));
    return [[field.name, Array.isArray(result) && field.list ? result.map(serialize) : serialize(result)] as const];
  });
  return { __typename: entity.name, ...Object.fromEntries(entries) };
}

function entityOf({ entity, name }: RowEvent, { type }: StoredRow): Entity {
  const candidates = withVariants(entity);
  const found = candidates.find((each) => each.name === type) ?? candidates.find((each) => each.renamedFrom === type);
  if (!found) throw new Error(`This job holds a ${type}, but the event "${name}" is now about ${entity.name}.`);
  return found;
}

/** The stored field that `field` continues. */
function shapeIn({ fields }: StoredRow, { name, renamedFrom, entity }: Field): StoredFieldShape | undefined {
  const same = fields.find((each) => each.name === name);
  if (same && renamedFrom !== undefined && same.was === renamedFrom) return same;
  const renamed = fields.find((each) => each.name === renamedFrom);
  if (renamed) return renamed;
  const isTaken = (other: Field) =>
    other.renamedFrom === name && !fields.some((each) => each.name === other.name && each.was === name);
  return entity.fields.some(isTaken) ? undefined : same;
}

function valueOf(forms: ValueForms, field: Field, row: StoredRow): unknown {
  const outdated = (change: string) =>
    new Error(`This job was queued before ${field.entity.name}.${field.name} ${change}, so it has no value for it.`);
  const stored = shapeIn(row, field);
  if (!stored) throw outdated("was added");
  const current = getOrCreate(shapes, field, fieldShape);
  const fits = stored.type === current.type || (stored.in === undefined && WIDER[stored.type]?.includes(current.type));
  if (!fits || (stored.in === undefined) !== (current.in === undefined)) throw outdated("changed its type");

  const { type } = field;
  const form = forms.of(field);
  if (field.source.kind === "extra") {
    if (shapeIn(row, field.source.in)?.name !== stored.in) throw outdated("moved to another JSON field");
    const json = extraJsonOf(valueOf(forms, field.source.in, row), { ...field, name: stored.name });
    if (json === null) return null;
    // JSON holds an enum's value by its name.
    const renamed = (item: unknown): unknown =>
      (type.kind === "enum" ? currentValue(type.enum, item)?.name : undefined) ?? item;
    return form.fromBase(Array.isArray(json) ? json.map(renamed) : renamed(json));
  }
  const text = row.texts[row.fields.indexOf(stored)] ?? null;
  if (text === null) return null;
  if (type.kind !== "enum") return form.fromText(text);

  const { names = {} } = stored;
  if (field.encrypted) {
    const isRecoded = Object.entries(names).some(
      ([code, name]) => String(currentValue(type.enum, name)?.stored) !== code,
    );
    if (isRecoded) throw outdated("changed its enum");
    return form.fromText(text);
  }
  const valueWith = (code: string) => currentValue(type.enum, Object.hasOwn(names, code) ? names[code] : code);
  const propertyOf = (code: string | null) => {
    if (code === null) return null;
    // A column of fixed length pads the items of a list.
    const value = valueWith(code) ?? valueWith(withoutPadding(code));
    if (!value) throw outdated("lost a value of its enum");
    return value.stored;
  };
  return field.list ? parseListText(text).map(propertyOf) : propertyOf(text);
}

/** The value that had this name when the job was queued. */
function currentValue({ values }: EnumType, name: unknown): EnumValue | undefined {
  return values.find((value) => value.name === name) ?? values.find((value) => value.renamedFrom === name);
}
