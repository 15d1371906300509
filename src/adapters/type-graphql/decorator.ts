// TypeGraphQL needs it before the first decorator runs.
import "reflect-metadata";

/** A directive's arguments; `true` where it has none, and a list where it is repeated. */
type Directive = boolean | Readonly<Record<string, unknown>> | readonly (true | Readonly<Record<string, unknown>>)[];

type DirectiveName =
  | "allow"
  | "audited"
  | "backfill"
  | "check"
  | "column"
  | "computed"
  | "createdAt"
  | "default"
  | "deprecated"
  | "encrypted"
  | "entity"
  | "extra"
  | "hidden"
  | "id"
  | "index"
  | "label"
  | "password"
  | "readOnly"
  | "relation"
  | "renamed"
  | "require"
  | "resolver"
  | "retired"
  | "rule"
  | "scalar"
  | "storage"
  | "transform"
  | "tree"
  | "trim"
  | "unique"
  | "updatedAt"
  | "value"
  | "variant"
  | "version";

/** The model's directives as data, by name. `false` takes away one that another decorator implies. */
export type Directives = { readonly [Name in DirectiveName]?: Directive };

export interface DecoratorOptions extends Directives {
  /** The GraphQL type of a property that has no `@Field`, such as `"[String!]!"`. */
  readonly type?: string;
  readonly description?: string;
  /** Interfaces by name, where their classes cannot be imported. */
  readonly implements?: readonly string[];
  /** Marks a property that the model adds by itself, and names the relation or directive that adds it. */
  readonly addedBy?: string;
  /** On an enum: the directives of its values. */
  readonly values?: Readonly<Record<string, Directives>>;
}

const ownOptions = new WeakMap<object, DecoratorOptions>();
const propertyAnnotations = new WeakMap<object, Map<string, DecoratorOptions>>();

/**
 * Says what TypeGraphQL's and TypeORM's decorators cannot: `@Espalier({ trim: true, computed: { sql: "..." } })`.
 * It goes on a class, a property or a resolver's method, and is called on an enum or a scalar: `Espalier({...})(Status)`.
 */
export function Espalier(options: DecoratorOptions): (target: object, property?: string | symbol) => void {
  return (target, property) => {
    if (property === undefined) {
      ownOptions.set(target, { ...ownOptions.get(target), ...options });
      return;
    }
    const annotations = propertyAnnotations.get(target.constructor) ?? new Map<string, DecoratorOptions>();
    propertyAnnotations.set(target.constructor, annotations);
    annotations.set(String(property), { ...annotations.get(String(property)), ...options });
  };
}

/** What `@Espalier` says of a class, an enum or a scalar. */
export function optionsOf(target: object): DecoratorOptions {
  return ownOptions.get(target) ?? {};
}

/** What it says of a class's own properties and methods. */
export function annotationsOf(target: object): ReadonlyMap<string, DecoratorOptions> {
  return propertyAnnotations.get(target) ?? new Map();
}
