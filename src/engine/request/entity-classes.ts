import { EspalierError } from "../../core/common/errors";
import type { Entity, Member } from "../../core/model/model";

export type EntityClass = new () => object;

/** The classes whose instances the user's code gets and gives. */
export interface EntityClasses {
  classOf(entity: Entity): EntityClass;
  /** Also knows the classes of a program that imports generated/entities itself, which are copies of these. */
  entityOf(classOrInstance: unknown): Entity | undefined;
}

export function retiredError(subject: Entity | Member): EspalierError {
  const name = "entity" in subject ? `${subject.entity.name}.${subject.name}` : subject.name;
  return new EspalierError("RETIRED", `${name} is retired: ${subject.retired?.reason ?? ""}`);
}
