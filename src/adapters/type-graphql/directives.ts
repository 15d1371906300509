import type { DirectiveUse } from "../../core/model/declarations";
import { DIRECTIVES, type DirectiveSpec } from "../../core/model/directives/table";
import type { DecoratorOptions } from "./decorator";

type Arguments = DirectiveUse["args"];

const NOT_DIRECTIVES: readonly string[] = ["type", "description", "implements", "addedBy", "values"];

/** Directives in the form that `@Espalier` takes. */
export function directiveData(uses: readonly DirectiveUse[]): Record<string, unknown> {
  const data: Record<string, unknown> = {};
  for (const { name, args } of uses) {
    const value = Object.keys(args).length === 0 ? true : args;
    data[name] = name in data ? [data[name], value].flat() : value;
  }
  return data;
}

/** The directives that `@Espalier` holds. */
export function directiveUses(options: DecoratorOptions): DirectiveUse[] {
  return Object.entries<unknown>({ ...options }).flatMap(([name, data]) => {
    if (NOT_DIRECTIVES.includes(name) || data === false || data === undefined) return [];
    return [data].flat().map((args) => ({ name, args: args === true ? {} : (args as Arguments) }));
  });
}

const REPEATABLE = Object.entries<DirectiveSpec>(DIRECTIVES).flatMap(([name, { repeatable }]) =>
  repeatable ? name : [],
);

/** What other decorators imply, under what `@Espalier` says: its arguments win, and `false` drops the directive. */
export function withOptions(implied: readonly DirectiveUse[], options: DecoratorOptions): DirectiveUse[] {
  const said = new Map<string, unknown>(Object.entries(options));
  const uses = implied.filter(({ name }) => said.get(name) !== false);
  for (const use of directiveUses(options)) {
    const twin = uses.findIndex(({ name, args }) => name === use.name && isSameUse(name, args, use.args));
    // The arguments of @default exclude each other.
    const inherited = use.name === "default" ? {} : uses[twin]?.args;
    if (twin < 0) uses.push(use);
    else uses[twin] = { name: use.name, args: { ...inherited, ...use.args } };
  }
  return uses;
}

function isSameUse(name: string, first: Arguments, second: Arguments): boolean {
  return !REPEATABLE.includes(name) || JSON.stringify(first) === JSON.stringify(second);
}

/** A directive with the arguments that are defined. */
export function directive(name: string, args: Arguments = {}): DirectiveUse {
  return { name, args: Object.fromEntries(Object.entries(args).filter(([, value]) => value !== undefined)) };
}

export function deprecation(reason: string | undefined): DirectiveUse[] {
  return reason === undefined ? [] : [directive("deprecated", { reason })];
}

export function authorization(roles: readonly unknown[] | undefined): DirectiveUse[] {
  return roles ? [directive("allow", { roles: roles.length > 0 ? roles.map(String) : undefined })] : [];
}
