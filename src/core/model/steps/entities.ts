import { isDeepStrictEqual } from "node:util";
import type { DirectiveName } from "../directives/table";
import type { Entity, InterfaceType } from "../model";
import { camelCase, pluralOf, snakeCase } from "../naming";
import type { Report } from "../report";
import { allowRules, described, retirementOf } from "./described";
import type { Draft, MemberShape, Mutable, Shape } from "./draft";

/** What a variant may say anew about a field of its base. The rest describes the column that they share. */
const VARIANT_MAY_OVERRIDE: DirectiveName[] = ["label", "deprecated", "default", "readOnly", "trim", "allow"];
const VARIANT_MAY_ADD: DirectiveName[] = ["check"];

function isStored({ declaration, directives }: Shape): boolean {
  return declaration.kind === "type" || directives.has("entity");
}

/** The interfaces without `@entity` that some entity implements. */
export function buildInterfaces(shapes: readonly Shape[]): Map<Shape, InterfaceType> {
  const used = new Set(shapes.filter(isStored).flatMap((shape) => shape.ancestors));
  const interfaces = new Map<Shape, InterfaceType>();
  for (const shape of shapes.filter((each) => used.has(each) && !isStored(each))) {
    interfaces.set(shape, {
      ...described(shape.declaration, shape.directives),
      interfaces: shape.ancestors.flatMap((ancestor) => interfaces.get(ancestor) ?? []),
      members: [...shape.members.keys()],
    });
  }
  return interfaces;
}

/** Makes each entity, as yet without members. */
export function buildDrafts(
  shapes: readonly Shape[],
  interfaces: ReadonlyMap<Shape, InterfaceType>,
  report: Report,
): Map<string, Draft> {
  const drafts = new Map<string, Draft>();
  for (const shape of shapes.filter(isStored)) {
    const base = shape.ancestors.flatMap((ancestor) => drafts.get(ancestor.declaration.name) ?? []).at(-1);
    const entity = emptyEntity(shape, base?.entity);
    entity.interfaces = shape.ancestors.flatMap((ancestor) => interfaces.get(ancestor) ?? []);
    const members = new Map(shape.members);
    if (base) keepSharedColumns(members, base, report);
    drafts.set(entity.name, { entity, shape, base, members, fields: new Map(), relations: new Map() });
  }
  return drafts;
}

export function emptyEntity({ declaration, directives }: Shape, base?: Entity): Mutable<Entity> {
  const use = directives.get("entity");
  const singular = camelCase(declaration.name);
  return {
    ...described(declaration, directives),
    singular,
    plural: use?.plural ?? pluralOf(singular),
    table: base?.table ?? { schema: use?.schema, name: use?.table ?? snakeCase(declaration.name) },
    internal: false,
    readOnly: base?.readOnly ?? use?.readOnly ?? false,
    omit: [...new Set([...(base?.omit ?? []), ...(use?.omit ?? [])])],
    retired: retirementOf(directives),
    audited: directives.has("audited"),
    fields: [],
    relations: [],
    uniqueKeys: [],
    indexes: [],
    checks: [],
    interfaces: [],
    allow: allowRules(directives),
    require: directives.all("require").map(({ where, except = [], location }) => ({ where, except, location })),
    namedRules: directives.all("rule").map(({ name, where, location }) => ({ name, where, location })),
  };
}

function keepSharedColumns(members: Map<string, MemberShape>, base: Draft, report: Report): void {
  for (const shared of base.members.values()) {
    const member = members.get(shared.name);
    if (!member || member === shared) continue;
    const isRestated = (name: string, args: unknown) =>
      shared.directives.uses.some((use) => use.name === name && isDeepStrictEqual(use.args, args));
    for (const use of member.directives.without([...VARIANT_MAY_OVERRIDE, ...VARIANT_MAY_ADD]).uses) {
      if (isRestated(use.name, use.args)) continue;
      const message = `${member.subject} cannot have its own @${use.name}: all variants share that column.`;
      report.add(use, message, `Put it on ${shared.subject}.`);
    }
    const overridden = member.directives.only(VARIANT_MAY_OVERRIDE).over(shared.directives);
    members.set(member.name, { ...member, directives: overridden.plus(member.directives.only(VARIANT_MAY_ADD)) });
  }
}
