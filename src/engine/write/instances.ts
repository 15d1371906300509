// Rows as instances of the entity classes, for the user's code.

import { storedFields } from "../../core/api/members";
import type { Entity, Field } from "../../core/model/model";
import { readExtra } from "../../core/values/extra";
import { type CellOf, readFields, type WriteRow } from "./rows";
import type { WriteScope } from "./scope";
import { fromText, type Texts } from "./texts";
import type { Command, Text } from "./writer";

export type Instance = Record<string, unknown>;

export function isObject(value: unknown): value is Instance {
  return typeof value === "object" && value !== null;
}

/** The fields that must be read to make an instance of a row. */
export function wholeRowFields(entity: Entity): Field[] {
  return storedFields(entity).filter(({ source }) => source.kind !== "extra");
}

/** Reads all the fields of rows that are in the database. */
export function readWholeRows<Row extends WriteRow>(
  rows: readonly Row[],
  take: (row: Row, texts: Texts) => void,
  cellOf?: CellOf,
): Command[] {
  return readFields(rows, wholeRowFields, take, cellOf);
}

/** An instance of the entity's class, with the fields for which `textOf` has a text, and the `@extra` fields in those. */
export function instanceOf(scope: WriteScope, entity: Entity, textOf: (field: Field) => Text | undefined): Instance {
  const instance = scope.instantiate(entity);
  for (const field of entity.fields) {
    if (field.retired) continue;
    const { source } = field;
    const text = textOf(field);
    if (text !== undefined) assignOrDefer(instance, field, () => fromText(scope, field, text));
    else if (source.kind === "extra" && textOf(source.in) !== undefined) {
      assignOrDefer(instance, field, () =>
        readExtra(scope.forms, field, fromText(scope, source.in, textOf(source.in))),
      );
    }
  }
  return instance;
}

export function instanceOfTexts(scope: WriteScope, entity: Entity, texts: Texts | undefined): Instance {
  return instanceOf(scope, entity, ({ name }) => texts?.[name]);
}

/** If a stored value cannot be converted, the error is thrown only when the user's code reads that property. */
export function assignOrDefer(instance: Instance, { name }: Field, value: () => unknown): void {
  try {
    instance[name] = value();
  } catch (error) {
    const get = (): never => {
      throw error;
    };
    const set = (given: unknown) =>
      Object.defineProperty(instance, name, { value: given, writable: true, enumerable: true, configurable: true });
    Object.defineProperty(instance, name, { get, set, configurable: true });
  }
}
