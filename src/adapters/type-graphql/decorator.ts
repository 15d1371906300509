// adapters/type-graphql connects the Model to classes with TypeGraphQL and TypeORM decorators. print/ writes
// generated/entities.ts, read/ converts hand-written entity classes to declarations, and resolver-classes.ts adds
// `@Resolver` classes to the API. This file has `@Espalier`, which puts the model's directives on those classes.

// TypeGraphQL needs the Reflect metadata API before the first decorator runs.
import "reflect-metadata";
import type { DirectiveUse } from "../../core/model/declarations";
import { type DirectiveName, DIRECTIVES, type DirectiveSpec } from "../../core/model/directives/table";

/** A directive's arguments. It is `true` for a directive without arguments, and a list for a repeated one. */
type DirectiveOption =
  boolean | Readonly<Record<string, unknown>> | readonly (true | Readonly<Record<string, unknown>>)[];

/** The model's directives, by name. `false` removes a directive that another decorator implies. */
export type DirectiveOptions = { readonly [Name in DirectiveName]?: DirectiveOption };

export interface DecoratorOptions extends DirectiveOptions {
  /** The GraphQL type of a property that has no `@Field`, such as `"[String!]!"`. */
  readonly type?: string;
  readonly description?: string;
  /** The names of implemented interfaces, for those whose classes cannot be imported. */
  readonly implements?: readonly string[];
  /** Marks a property that the model adds by itself, and names the relation or directive that adds it. */
  readonly addedBy?: string;
  /** On an enum: the directives of its values. */
  readonly values?: Readonly<Record<string, DirectiveOptions>>;
}

const targetOptions = new WeakMap<object, DecoratorOptions>();
const propertyOptions = new WeakMap<object, Map<string, DecoratorOptions>>();

/**
 * Adds what TypeGraphQL's and TypeORM's decorators cannot express: `@Espalier({ trim: true })`. It decorates a class, a
 * property or a resolver method. For an enum or a scalar, call it: `Espalier({...})(Status)`.
 */
export function Espalier(options: DecoratorOptions): (target: object, property?: string | symbol) => void {
  return (target, property) => {
    if (property === undefined) {
      targetOptions.set(target, { ...targetOptions.get(target), ...options });
      return;
    }
    const byProperty = propertyOptions.get(target.constructor) ?? new Map<string, DecoratorOptions>();
    propertyOptions.set(target.constructor, byProperty);
    byProperty.set(String(property), { ...byProperty.get(String(property)), ...options });
  };
}

/** Returns the `@Espalier` options of a class, an enum or a scalar. */
export function optionsOf(target: object): DecoratorOptions {
  return targetOptions.get(target) ?? {};
}

/** Returns the `@Espalier` options of a class's properties and methods, without inherited ones. */
export function propertyOptionsOf(target: object): ReadonlyMap<string, DecoratorOptions> {
  return propertyOptions.get(target) ?? new Map();
}

type Arguments = DirectiveUse["args"];

const NOT_DIRECTIVES: readonly string[] = ["type", "description", "implements", "addedBy", "values"];

/** Converts directives to the options that `@Espalier` takes. */
export function directiveData(uses: readonly DirectiveUse[]): Record<string, unknown> {
  const data: Record<string, unknown> = {};
  for (const { name, args } of uses) {
    const value = Object.keys(args).length === 0 ? true : args;
    data[name] = name in data ? [data[name], value].flat() : value;
  }
  return data;
}

/** Converts the options of `@Espalier` to directives. */
export function directivesOf(options: DecoratorOptions): DirectiveUse[] {
  return Object.entries<unknown>({ ...options }).flatMap(([name, data]) => {
    if (NOT_DIRECTIVES.includes(name) || data === false || data === undefined) return [];
    return [data].flat().map((args) => ({ name, args: args === true ? {} : (args as Arguments) }));
  });
}

const REPEATABLE = Object.entries<DirectiveSpec>(DIRECTIVES).flatMap(([name, { repeatable }]) =>
  repeatable ? name : [],
);

/** Merges `@Espalier` options into the directives that other decorators imply. Its arguments take precedence. */
export function withOptions(implied: readonly DirectiveUse[], options: DecoratorOptions): DirectiveUse[] {
  const given = new Map<string, unknown>(Object.entries(options));
  const uses = implied.filter(({ name }) => given.get(name) !== false);
  for (const use of directivesOf(options)) {
    const index = uses.findIndex(({ name, args }) => name === use.name && isSameUse(name, args, use.args));
    // The arguments of @default exclude each other.
    const inherited = use.name === "default" ? {} : uses[index]?.args;
    if (index < 0) uses.push(use);
    else uses[index] = { name: use.name, args: { ...inherited, ...use.args } };
  }
  return uses;
}

function isSameUse(name: string, first: Arguments, second: Arguments): boolean {
  return !REPEATABLE.includes(name) || JSON.stringify(first) === JSON.stringify(second);
}

/** Creates a directive, leaving out undefined arguments. */
export function directive(name: string, args: Arguments = {}): DirectiveUse {
  return { name, args: Object.fromEntries(Object.entries(args).filter(([, value]) => value !== undefined)) };
}

export function deprecation(reason: string | undefined): DirectiveUse[] {
  return reason === undefined ? [] : [directive("deprecated", { reason })];
}

/** Converts the roles of `@Authorized` to `@allow`. */
export function authorization(roles: readonly unknown[] | undefined): DirectiveUse[] {
  return roles ? [directive("allow", { roles: roles.length > 0 ? roles.map(String) : undefined })] : [];
}
