import type { Location, Problem } from "../../../core/common/problems";
import { annotationsOf, type DecoratorOptions } from "../decorator";
import type { Registry } from "../registry";
import type { Catalog, GraphQLField } from "./catalog";
import type { EntityClass } from "../../../engine/request/entity-classes";

type Orm = Registry["orm"];

/** All that decorators say of one property of a hand-written class, or of a class that it extends. */
export interface Property {
  readonly name: string;
  /** For messages: `Review.stars`. */
  readonly subject: string;
  /** The class and those whose properties it takes in, nearest first. */
  readonly owners: readonly EntityClass[];
  readonly field?: GraphQLField;
  readonly column?: Orm["columns"][number];
  readonly relation?: Orm["relations"][number];
  readonly options: DecoratorOptions;
  /** The class in its TypeScript annotation. */
  readonly designType: unknown;
  readonly location?: Location;
}

/** What the readers of hand-written classes share. */
export interface Reading {
  readonly catalog: Catalog;
  readonly problems: Problem[];
  locate(target: object, property?: string): Location | undefined;
}

/** The entries that are about any of `owners`, those of the nearest class first. */
export function about<T extends { target?: unknown }>(entries: readonly T[], owners: readonly unknown[]): T[] {
  return owners.flatMap((owner) => entries.filter(({ target }) => target === owner));
}

export function propertiesOf(typeName: string, owners: readonly EntityClass[], reading: Reading): Property[] {
  const { catalog } = reading;
  const { columns, relations } = catalog.registry.orm;
  const names = owners
    .toReversed()
    .flatMap((owner) => [
      ...catalog.fieldsOf(owner).keys(),
      ...about([...columns, ...relations], [owner]).map(({ propertyName }) => propertyName),
      ...annotationsOf(owner).keys(),
    ]);
  const interfaces = owners.flatMap((owner) => catalog.typeOf(owner)?.interfaceClasses ?? []);
  return [...new Set(names)].map((name) => {
    const isThis = ({ propertyName }: { propertyName: string }): boolean => propertyName === name;
    const options = owners.toReversed().map((owner) => annotationsOf(owner).get(name));
    return {
      name,
      subject: `${typeName}.${name}`,
      owners,
      field: [...owners, ...interfaces].map((owner) => catalog.fieldsOf(owner).get(name)).find(Boolean),
      column: about(columns, owners).find(isThis),
      relation: about(relations, owners).find(isThis),
      options: options.reduce<DecoratorOptions>((merged, own) => ({ ...merged, ...own }), {}),
      designType: owners[0] && (Reflect.getMetadata("design:type", owners[0].prototype as object, name) as unknown),
      location: owners.map((owner) => reading.locate(owner, name)).find((location) => location?.line !== undefined),
    };
  });
}

export function columnNameOf({ propertyName, options }: Orm["columns"][number]): string {
  return options.name ?? propertyName;
}
