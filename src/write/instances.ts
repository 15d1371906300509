import { storedFields } from "../api/members";
import { groupBy } from "../common/group-by";
import type { Entity, Field } from "../model/model";
import { ALWAYS } from "../plan/condition";
import { lookupStatement } from "../sql/write/select";
import { readExtra } from "../values/extra";
import type { Row, Text } from "./graph";
import { nth, primaryKeys, textsByName, type Question } from "./questions";
import type { WriteScope } from "./scope";
import { fromText } from "./texts";

export type Instance = Record<string, unknown>;

/** Reads all the fields of rows that are in the database. */
export function storedTexts(
  { forms }: WriteScope,
  rows: readonly Row[],
  take: (row: Row, texts: Map<string, Text>) => void,
): Question[] {
  return [...groupBy(rows, (row) => row.entity)].map(([entity, group]) => {
    const fields = storedFields(entity).filter(({ source }) => source.kind !== "extra");
    return {
      statement: lookupStatement(forms, { entity, fields, keys: primaryKeys(entity, group), visible: ALWAYS }),
      size: group.length,
      answer: (answers) => answers.forEach((cells) => take(nth(group, cells[0]), textsByName(fields, cells, 1))),
    };
  });
}

export function wholeRows(scope: WriteScope, rows: readonly Row[]): Question[] {
  return storedTexts(scope, rows, (row, texts) => (row.stored = texts));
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

/** A stored value that has no property value fails only the code that reads it. */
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

export function storedInstance(scope: WriteScope, { entity, stored }: Row): Instance {
  return instanceOf(scope, entity, ({ name }) => stored?.get(name));
}
