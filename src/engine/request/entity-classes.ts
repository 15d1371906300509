import { EspalierError } from "../../core/common/errors";
import type { Entity, Member } from "../../core/model/model";

export type EntityClass = new () => object;

/** The classes whose instances the user's code gets and gives. */
export interface EntityClasses {
  classOf(entity: Entity): EntityClass;
  /** Also recognizes the copies of these classes that a program gets by importing generated/entities itself. */
  entityOf(classOrInstance: unknown): Entity | undefined;
}

export function retiredError(subject: Entity | Member): EspalierError {
  const name = "entity" in subject ? `${subject.entity.name}.${subject.name}` : subject.name;
  return new EspalierError("RETIRED", `${name} is retired: ${subject.retired?.reason ?? ""}`);
}
