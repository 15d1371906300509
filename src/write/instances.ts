import { storedFields } from "../api/members";
import { groupBy } from "../common/group-by";
import type { Entity, Field } from "../model/model";
import { ALWAYS } from "../plan/condition";
import { lookupStatement } from "../sql/write/select";
import { readExtra } from "../values/extra";
import type { Row, Text } from "./graph";
import { nth, primaryKeys, type Question } from "./questions";
import type { WriteScope } from "./scope";
import { shapeOf } from "./shape";
import { fromText } from "./texts";

export type Instance = Record<string, unknown>;

/** Reads all the fields of rows that are in the database into their `stored`. */
export function wholeRows({ forms }: WriteScope, rows: readonly Row[]): Question[] {
  return [...groupBy(rows, (row) => row.entity)].map(([entity, group]) => {
    const fields = storedFields(entity).filter(({ source }) => source.kind !== "extra");
    return {
      statement: lookupStatement(forms, { entity, fields, keys: primaryKeys(entity, group), visible: ALWAYS }),
      size: group.length,
      answer(answers) {
        for (const cells of answers) {
          const row = nth(group, cells[0]);
          row.stored = new Map(fields.map(({ name }, index) => [name, cells[index + 1] ?? null]));
        }
      },
    };
  });
}

/** An instance of the entity's class, with the fields for which `textOf` has a text. */
export function instanceOf(scope: WriteScope, entity: Entity, textOf: (field: Field) => Text | undefined): Instance {
  const instance = scope.instantiate(entity);
  for (const field of entity.fields) {
    const text = field.retired ? undefined : textOf(field);
    if (text !== undefined) instance[field.name] = fromText(scope, field, text);
  }
  for (const [container, extras] of shapeOf(entity).containers) {
    if (instance[container.name] === undefined) continue;
    for (const extra of extras) {
      if (!extra.retired && textOf(extra) === undefined)
        instance[extra.name] = readExtra(scope.forms, extra, instance[container.name]);
    }
  }
  return instance;
}

export function storedInstance(scope: WriteScope, { entity, stored }: Row): Instance {
  return instanceOf(scope, entity, ({ name }) => stored?.get(name));
}
