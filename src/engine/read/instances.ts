// Makes instances of the entity classes from the texts that a Reader gives.

import { encryptedContainerOf } from "../../core/api/members";
import { withoutKeys } from "../../core/common/json";
import type { Entity, Field } from "../../core/model/model";
import { readExtra } from "../../core/values/extra";
import type { ValueForm, ValueForms } from "../../core/values/form";
import { notCleared } from "../plan/expressions";
import type { FieldExpression } from "../plan/rows";
import type { Runtime } from "../request/runtime";
import { assignOrDefer, type Instance } from "../write/instances";
import { wasRead } from "../write/snapshot";
import type { Text } from "../write/writer";
import type { KeyTexts } from "./reader";

/**
 * The text of each field of `RowShape.instance`. `false` stands for a value that the viewer may not read. An array is
 * an encrypted JSON value: its text, then for each of its `keys` the name if that must be removed, or else null.
 */
export type InstanceTexts = readonly (Text | false | readonly [Text, ...Text[]])[];

export function instantiate({ classes }: Runtime, entity: Entity): Instance {
  return new (classes.classOf(entity))() as Instance;
}

export function hydrate(
  runtime: Runtime,
  entity: Entity,
  fields: readonly FieldExpression[],
  texts: InstanceTexts,
): Instance {
  const read = () => fromTexts(runtime, entity, fields, texts);
  // The snapshot lets TypeORM's `save` write only what has been edited since.
  return wasRead(read(), read);
}

function fromTexts(
  runtime: Runtime,
  entity: Entity,
  fields: readonly FieldExpression[],
  texts: InstanceTexts,
): Instance {
  const instance = instantiate(runtime, entity);
  fields.forEach(({ field, form, visible }, index) => {
    // A value that a rule withholds stays undefined, but a link to a deleted row reads as null.
    const given = texts[index] === false && visible === notCleared(runtime.forms, field) ? null : texts[index];
    if (given === false || given === undefined) return;
    if (typeof given === "string" || given === null) assign(field, form, given);
    else
      assign(
        field,
        form,
        given[0],
        given.slice(1).filter((name) => name !== null),
      );
  });
  return instance;

  function assign(field: Field, form: ValueForm, text: Text, hiddenKeys: readonly string[] = []): void {
    assignOrDefer(instance, field, () => (text === null ? null : withoutKeys(form.fromText(text), hiddenKeys)));
    if (!field.encrypted) return;
    for (const extra of entity.fields.filter((other) => encryptedContainerOf(other) === field && !other.retired)) {
      if (hiddenKeys.includes(extra.name)) continue;
      assignOrDefer(instance, extra, () => readExtra(runtime.forms, extra, instance[field.name]));
    }
  }
}

/** The texts of some of an instance's fields, or undefined if it lacks one. */
export function textsOf(
  forms: ValueForms,
  instance: Instance,
  fields: readonly Field[] | undefined,
): KeyTexts | undefined {
  if (!fields || fields.some(({ name }) => instance[name] === undefined)) return undefined;
  return fields.map((field) =>
    instance[field.name] === null ? null : forms.of(field).toOperand(instance[field.name]),
  );
}
