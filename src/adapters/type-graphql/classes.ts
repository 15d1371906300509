// Maps each entity of the Model to its class, and back.

import { defined } from "../../core/common/errors";
import type { Entity, Member, Model } from "../../core/model/model";
import { type EntityClass, type EntityClasses, retiredError } from "../../engine/request/entity-classes";
import type { OrmMetadata } from "./typeorm-metadata";

export interface DecoratedClasses extends EntityClasses {
  /** The arguments of the classes' TypeORM decorators. */
  readonly decorated: OrmMetadata;
}

export function createEntityClasses(
  model: Model,
  classByName: ReadonlyMap<string, EntityClass>,
  decorated: OrmMetadata,
): DecoratedClasses {
  const classes = new Map<Entity, EntityClass>();
  const byClass = new Map<unknown, Entity>();
  const byClassName = new Map<string, Entity>();
  for (const entity of model.entities) {
    const target = entity.internal ? namedClass(entity.name) : defined(classByName.get(entity.name), "a class");
    classes.set(entity, target);
    byClass.set(target, entity);
    byClassName.set(target.name, entity);
    for (const member of [...entity.fields, ...entity.relations])
      if (member.retired) blockRetiredMember(target, member);
  }
  for (const [{ inheritance }, target] of classes) {
    if (inheritance?.kind === "variant") inheritFrom(target, defined(classes.get(inheritance.base), "a base class"));
  }

  return {
    decorated,
    classOf: (entity) => defined(classes.get(entity), `the class of ${entity.name}`),
    entityOf(value) {
      if (value === null || (typeof value !== "object" && typeof value !== "function")) return undefined;
      for (const target of classChain(typeof value === "function" ? value : value.constructor)) {
        const entity = byClass.get(target) ?? byClassName.get(target.name);
        if (entity) return entity;
      }
      return undefined;
    },
  };
}

export function namedClass(name: string): EntityClass {
  // eslint-disable-next-line @typescript-eslint/no-extraneous-class -- only its name and identity matter
  return Object.defineProperty(class {}, "name", { value: name });
}

/** Returns a class and its superclasses, nearest first. Anything but a class gives an empty list. */
export function classChain(target: unknown): EntityClass[] {
  if (typeof target !== "function" || !target.prototype) return [];
  return [target as EntityClass, ...classChain(Object.getPrototypeOf(target))];
}

/** Makes any use of a `@retired` member throw. Otherwise old code would silently read undefined and write nothing. */
function blockRetiredMember(target: EntityClass, member: Member): void {
  const fail = (): never => {
    throw retiredError(member);
  };
  Object.defineProperty(target.prototype, member.name, { get: fail, set: fail, configurable: true });
}

/** A variant's class must extend its base's class. Its source cannot say so if only one of the two is generated. */
function inheritFrom(variant: EntityClass, base: EntityClass): void {
  const chain = classChain(variant);
  const root = chain.at(-1);
  if (!root || chain.includes(base) || classChain(base).includes(root)) return;
  Object.setPrototypeOf(root, base);
  Object.setPrototypeOf(root.prototype, base.prototype as object);
}
