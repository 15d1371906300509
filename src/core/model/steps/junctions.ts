import { didYouMean, listed } from "../../common/words";
import { Directives } from "../directives/directives";
import type { JunctionRelation, OwnerRelation } from "../model";
import { camelCase, compareNames, physicalName, singularOf, snakeCase, upperFirst } from "../naming";
import { ownersOf, type Build, type Draft, type ResolvedMember, type ResolvedType } from "./draft";
import { emptyEntity } from "./entities";
import { buildLinks } from "./links";
import { keyMembers, type Side } from "./sides";

export type JunctionLinks = Pick<JunctionRelation, "junction" | "near" | "far">;

/** One end of a many-to-many relation: `Product.tags`. */
interface End {
  readonly entity: string;
  readonly field: string;
}

/**
 * `Product.tags` and `Tag.products` give the table `product_tag`, in either order. The names depend on
 * this pair alone, so that adding another relation between the same types renames nothing.
 */
function junctionNames(a: End, b: End): { entity: string; table: string; links: [toA: string, toB: string] } {
  if ((compareNames(a.entity, b.entity) || compareNames(a.field, b.field)) > 0) {
    const names = junctionNames(b, a);
    return { ...names, links: [names.links[1], names.links[0]] };
  }
  const item = singularOf(a.field);
  const toA = camelCase(a.entity);
  const toB = camelCase(b.entity) === toA ? item : camelCase(b.entity);
  return {
    entity: `_${a.entity}${upperFirst(item)}`,
    table: physicalName([snakeCase(a.entity), snakeCase(item)]),
    links: [toA, toB === toA ? `other${upperFirst(toB)}` : toB],
  };
}

/** Builds a generated junction entity. Its two links are its key, and the first leads to the entity of `side`. */
export function buildJunction(side: Side, opposite: Side, build: Build): { draft: Draft; links: string[] } {
  const end = ({ draft, member }: Side): End => ({ entity: draft.entity.name, field: member.name });
  const earlierEnd = ({ draft, member }: Side): End => ({
    entity: draft.entity.renamedFrom ?? draft.entity.name,
    field: member.directives.get("renamed")?.from ?? member.name,
  });
  const names = junctionNames(end(side), end(opposite));
  const earlier = junctionNames(earlierEnd(side), earlierEnd(opposite));
  const renamed = (from: string, to: string) => (from === to ? [] : [{ name: "renamed" as const, args: { from } }]);

  const { location } = side.member;
  const link = (index: 0 | 1, target: Draft): [ResolvedMember, Draft] => {
    const name = names.links[index];
    const type = { name: target.entity.name, required: true, list: false, nullableItems: false };
    const directives = new Directives([
      { name: "id", args: {} },
      { name: "relation", args: { onDelete: "CASCADE" } },
      ...renamed(earlier.links[index], name),
    ]);
    return [{ name, subject: side.member.subject, type, directives, location }, target];
  };
  const links = [link(0, side.draft), link(1, opposite.draft)];
  const members = new Map(links.map(([member]) => [member.name, member]));
  const resolved: ResolvedType = {
    declaration: { kind: "type", name: names.entity, implements: [], fields: [], directives: [], location },
    directives: new Directives([
      { name: "entity", args: { table: names.table, schema: side.draft.entity.table.schema } },
      ...renamed(earlier.entity, names.entity),
    ]),
    members,
    ancestors: [],
    incomplete: false,
  };
  const entity = { ...emptyEntity(resolved), internal: true };
  const draft: Draft = { entity, resolved, members, fields: new Map(), relations: new Map() };
  const sides = links.map(([member, target]) => ({ draft, member, target, use: member.directives.get("relation") }));
  buildLinks(new Map([[draft, new Map(sides.map((each) => [each.member.name, each]))]]), () => true, build);
  return { draft, links: names.links };
}

/** Finds the two links of a declared junction entity, for the side that names it in `through`. */
export function throughLinks(side: Side, { drafts, valueTypes, report }: Build): JunctionLinks | undefined {
  const { member, use } = side;
  const name = use?.through ?? "";
  const junction = drafts.get(name);
  const at = use ?? member;
  if (!junction) {
    report.add(at, `"${name}" is not an entity.`, didYouMean(name, drafts.keys()) ?? "Declare it with @entity.");
    return undefined;
  }

  const mayBeMisspelt = [...junction.members.values()].some(
    ({ type }) => !valueTypes.has(type.name) && !drafts.has(type.name),
  );
  const keyNames = keyMembers(junction).map((each) => each.name);
  const isInKey = (link: OwnerRelation) => [link, ...link.fields].some((each) => keyNames.includes(each.name));
  const pick = ({ entity, base }: Draft, fits: (link: OwnerRelation) => boolean): OwnerRelation | undefined => {
    const all = ownersOf(junction).filter((link) => link.target === entity || link.target === base?.entity);
    const links = all.filter(fits);
    const [only, second] = links.length > 1 && links.some(isInKey) ? links.filter(isInKey) : links;
    if (only && !second) return only;
    const names = listed(
      all.map((link) => link.name),
      "or",
    );
    if (second) {
      const hint = `Name the one that points back to ${side.draft.entity.name} in inverse, and make the two links the key.`;
      report.add(at, `${member.subject} could use ${names} of ${name}.`, hint);
    } else if (all.length > 0 || !mayBeMisspelt) {
      const hint =
        all.length > 0 ? `Set inverse to ${names}.` : `Add "${entity.singular}: ${entity.name}!" to ${name}.`;
      report.add(at, `${member.subject} finds no link to ${entity.name} in ${name}.`, hint);
    }
    return undefined;
  };
  const near = pick(side.draft, (link) => use?.inverse === undefined || link.name === use.inverse);
  const far = near && pick(side.target, (link) => link !== near);
  return far && { junction: junction.entity, near, far };
}
