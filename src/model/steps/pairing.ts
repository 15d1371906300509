import { didYouMean } from "../../common/suggest";
import { camelCase, pluralOf } from "../naming";
import { listed, type Report } from "../report";
import { holdsLink, isUniqueLink, sidesOf, sidesTo, type Side, type Sides } from "./sides";
import { treeNames } from "./trees";

/** What a side turns out to be. */
export type Role =
  | { readonly kind: "owner" }
  | { readonly kind: "inverse"; readonly owner: Side }
  /** Many-to-many through a table of Espalier's. */
  | { readonly kind: "junction"; readonly opposite: Side }
  /** Many-to-many through the user's entity, which `declared` names: this side, or the one opposite. */
  | { readonly kind: "through"; readonly declared: Side }
  | { readonly kind: "broken" };

/** Finds the opposite of each side: first those that the model names, then the lists, then one-to-one. */
export function pairSides(sides: Sides, report: Report): (side: Side) => Role {
  const roles = new Map<Side, Role>();
  const all = [...sides.keys()].flatMap((draft) => sidesOf(sides, draft)).filter((side) => !side.original);
  const opposites = (side: Side) => sidesTo(sides, side.target, side.draft).filter((other) => other !== side);
  const isOpen = (side: Side) => !roles.has(side);

  function fail(side: Side, message: string, mend: string, ...others: Side[]): void {
    report.add(side.member, message, mend);
    for (const each of [side, ...others]) if (isOpen(each)) roles.set(each, { kind: "broken" });
  }

  function pair(side: Side, other: Side): void {
    const both = `${side.member.subject} and ${other.member.subject}`;
    const taken = roles.get(other);
    if (isList(side) && isList(other)) {
      if (taken?.kind === "through") roles.set(side, taken);
      else if (!taken && !other.original) {
        roles.set(side, { kind: "junction", opposite: other }).set(other, { kind: "junction", opposite: side });
      } else
        fail(side, `${other.member.subject} is the opposite of another field.`, "Give each list its own opposite.");
      return;
    }
    const holders = [side, other].filter((each) => !isList(each));
    const [owner, rival] = holders.length === 1 ? holders : holders.filter(holdsLink);
    if (!owner || rival) {
      const mend = "Keep @unique, or @relation(fields:), only on the side that holds the column.";
      return fail(side, `${owner ? "Both" : "Neither"} of ${both} hold${owner ? "" : "s"} the link.`, mend, other);
    }
    const inverse = owner === side ? other : side;
    const before = roles.get(inverse);
    if (before && !(before.kind === "inverse" && before.owner === owner)) {
      return fail(side, `${inverse.member.subject} is the opposite of two fields.`, "Give each its own opposite.");
    }
    roles.set(owner, { kind: "owner" }).set(inverse, { kind: "inverse", owner });
  }

  function pairNamed(side: Side, name: string): void {
    const { target, draft } = side;
    const other = sides.get(target)?.get(name);
    if (other && other !== side && (other.target === draft || other.target === draft.base)) return pair(side, other);
    const names = opposites(side).map(({ member }) => member.name);
    const choices = names.length > 0 ? `Name ${listed(names, "or")}.` : `Add it to ${target.entity.name}.`;
    const message = `${target.entity.name} has no other field "${name}" that leads to ${draft.entity.name}.`;
    fail(side, message, didYouMean(name, names) ?? choices, ...opposites(side).filter(isList));
  }

  function candidatesOf(list: Side): Side[] {
    const open = opposites(list).filter(isOpen);
    const shared = open.filter((other) => isList(other) || !isUniqueLink(other));
    const declared = opposites(list).filter((other) => other.use?.through !== undefined);
    return [shared, declared, open].find((candidates) => candidates.length > 0) ?? [];
  }

  function pairOnly(side: Side, candidates: Side[], rivalsFor: (other: Side) => Side[]): void {
    const [other, second] = candidates;
    const rivals = other && !second ? rivalsFor(other) : [];
    if (other && !second && rivals.length <= 1) return pair(side, other);
    const subjects = (found: Side[]) => found.map(({ member }) => member.subject);
    const message = second
      ? `${side.member.subject} could be the opposite of ${listed(subjects(candidates), "or")}.`
      : `${listed(subjects(rivals), "and")} could each be the opposite of ${subjects(candidates).join()}.`;
    const mend = `Say which, as in ${side.member.name}: ... @relation(inverse: "${other?.member.name ?? ""}").`;
    fail(side, message, mend, ...candidates.filter(isList), ...rivals);
  }

  for (const side of all) if (side.use?.through !== undefined) roles.set(side, { kind: "through", declared: side });
  for (const side of all) {
    const tree = treeNames(side.draft);
    const parent = tree?.children === side.member.name ? sides.get(side.draft)?.get(tree.parent) : undefined;
    const named = side.use?.through === undefined ? side.use?.inverse : undefined;
    const role = roles.get(side);
    if (role?.kind === "broken" || (role?.kind === "junction" && role.opposite.member.name === named)) continue;
    if (named !== undefined) pairNamed(side, named);
    else if (parent && !role && isList(side) && !isList(parent) && opposites(side).includes(parent)) pair(side, parent);
  }
  for (const side of all.filter(isList)) {
    if (!isOpen(side)) continue;
    const candidates = candidatesOf(side);
    if (candidates.length > 0) pairOnly(side, candidates, (other) => opposites(other).filter(isList).filter(isOpen));
    else if (side.use?.faulty || side.target.shape.incomplete || hasUnknownTypes(side))
      roles.set(side, { kind: "broken" });
    else fail(side, `${side.member.subject} has no opposite field in ${side.target.entity.name}.`, oppositeMend(side));
  }
  const couldBeFarSide = (side: Side) => isOpen(side) && !isList(side) && !holdsLink(side);
  for (const side of all) {
    if (!couldBeFarSide(side)) continue;
    const holders = opposites(side).filter((other) => {
      const oneToOne = isOpen(other) && !isList(other) && (isUniqueLink(other) || other.use?.fields !== undefined);
      // A required side opposite an optional one is a link of its own, as with an employee's department and its head.
      return oneToOne && (other.member.type.required || !side.member.type.required);
    });
    if (holders.length > 0) pairOnly(side, holders, (other) => opposites(other).filter(couldBeFarSide));
  }
  return (side) => roles.get(side.original ?? side) ?? { kind: "owner" };

  /** The opposite may be there, with a misspelt type that has its own problem. */
  function hasUnknownTypes({ target }: Side): boolean {
    return target.members.size > target.fields.size + sidesOf(sides, target).length;
  }
}

function isList(side: Side): boolean {
  return side.member.type.list;
}

function oppositeMend({ draft, target }: Side): string {
  const { name } = draft.entity;
  const [one, many] = [`${camelCase(name)}: ${name}`, `${pluralOf(camelCase(name))}: [${name}!]!`];
  return `Add "${one}" to ${target.entity.name} for one-to-many, or "${many}" for many-to-many.`;
}
