import { SetupError } from "../../core/common/errors";
import { didYouMean } from "../../core/common/suggest";
import type { Entity, Model } from "../../core/model/model";
import { finder } from "./names";

/** By its name, its plural or its table. */
export function entityNamed(model: Model, given: string): Entity {
  const entities = model.entities.filter(({ internal }) => !internal);
  const [entity] = finder(entities, ({ name, plural, table }) => [name, plural, table.name])(given);
  if (entity?.retired) throw new SetupError(`${entity.name} is retired: ${entity.retired.reason}`);
  if (entity) return entity;
  const names = entities.map(({ name }) => name);
  throw new SetupError(
    `The model has no entity "${given}". ${didYouMean(given, names) ?? `It has ${names.join(", ")}.`}`,
  );
}
