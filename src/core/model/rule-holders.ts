import type { Entity, Model } from "./model";

/** Every part of the model that can have an `@allow`. */
export function ruleHolders(model: Model): Pick<Entity, "allow">[] {
  return [
    model,
    ...model.entities.flatMap((entity) => [entity, ...entity.fields, ...entity.relations]),
    ...model.functions,
    ...model.resultTypes.flatMap(({ entity, nested }) => [...entity.fields, ...nested]),
  ];
}
