import { sealedIn } from "../api/members";
import { wasRead } from "../adapters/typeorm/snapshot";
import type { Entity, Field } from "../model/model";
import type { FieldExpression } from "../plan/rows";
import type { KeyTexts } from "../sql/keys";
import { readExtra } from "../values/extra";
import type { ValueForms } from "../values/form";
import { assignOrDefer, type Instance } from "../engine/write/instances";
import type { Runtime } from "./runtime";

export type { Instance };

/** `false` is a value that the viewer may not read. */
export type InstanceTexts = readonly (string | null | false)[];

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
  // So that TypeORM's `save` writes only what was edited since.
  return wasRead(read(), read);
}

function fromTexts(
  runtime: Runtime,
  entity: Entity,
  fields: readonly FieldExpression[],
  texts: InstanceTexts,
): Instance {
  const instance = instantiate(runtime, entity);
  fields.forEach(({ field, form }, index) => {
    const text = texts[index];
    if (text === false || text === undefined) return;
    assignOrDefer(instance, field, () => (text === null ? null : form.fromText(text)));
    if (!field.encrypted) return;
    for (const extra of entity.fields.filter((other) => sealedIn(other) === field && !other.retired)) {
      assignOrDefer(instance, extra, () => readExtra(runtime.forms, extra, instance[field.name]));
    }
  });
  return instance;
}

/** The texts of some of an instance's fields, unless it lacks one. */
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
