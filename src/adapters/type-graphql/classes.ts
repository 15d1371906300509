import { defined } from "../../core/common/errors";
import type { Entity, Member, Model } from "../../core/model/model";
import type { Registry } from "./registry";
import { type EntityClass, type EntityClasses, retiredError } from "../../engine/request/entity-classes";

export interface DecoratedClasses extends EntityClasses {
  /** What the classes' TypeORM decorators said. */
  readonly decorated: Registry["orm"];
}

export function createEntityClasses(
  model: Model,
  classByName: ReadonlyMap<string, EntityClass>,
  decorated: Registry["orm"],
): DecoratedClasses {
  const classes = new Map<Entity, EntityClass>();
  const byClass = new Map<unknown, Entity>();
  const byClassName = new Map<string, Entity>();
  for (const entity of model.entities) {
    const target = entity.internal ? namedClass(entity.name) : defined(classByName.get(entity.name), "a class");
    classes.set(entity, target);
    byClass.set(target, entity);
    byClassName.set(target.name, entity);
    for (const member of [...entity.fields, ...entity.relations]) if (member.retired) retire(target, member);
  }
  for (const [{ inheritance }, target] of classes) {
    if (inheritance?.kind === "variant") extend(target, defined(classes.get(inheritance.base), "a base class"));
  }

  return {
    decorated,
    classOf: (entity) => defined(classes.get(entity), `the class of ${entity.name}`),
    entityOf(value) {
      if (value === null || (typeof value !== "object" && typeof value !== "function")) return undefined;
      for (const target of lineage(typeof value === "function" ? value : value.constructor)) {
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

/** A class and those that it extends, nearest first. */
export function lineage(target: unknown): EntityClass[] {
  if (typeof target !== "function" || !target.prototype) return [];
  return [target as EntityClass, ...lineage(Object.getPrototypeOf(target))];
}

/** Without this, old code would read `undefined` and write nothing. */
function retire(target: EntityClass, member: Member): void {
  const refuse = (): never => {
    throw retiredError(member);
  };
  Object.defineProperty(target.prototype, member.name, { get: refuse, set: refuse, configurable: true });
}

/** A variant's class must extend its base's, which it cannot say where only one of the two is generated. */
function extend(variant: EntityClass, base: EntityClass): void {
  const line = lineage(variant);
  const root = line.at(-1);
  if (!root || line.includes(base) || lineage(base).includes(root)) return;
  Object.setPrototypeOf(root, base);
  Object.setPrototypeOf(root.prototype, base.prototype as object);
}
