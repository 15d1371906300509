import { didYouMean } from "../../common/suggest";
import { listed } from "../../common/words";
import { camelCase, pluralOf } from "../naming";
import type { Report } from "../report";
import { Roles } from "./roles";
import { holdsLink, isList, isUniqueLink, oppositesOf, sidesOf, type Side, type Sides } from "./sides";
import { treeNames } from "./trees";

/** Finds the opposite of each side: first those that the model names, then the lists, then one-to-one. */
export function pairSides(sides: Sides, report: Report): Roles {
  const roles = new Roles(report);
  const all = [...sides.keys()].flatMap((draft) => sidesOf(sides, draft)).filter((side) => !side.original);
  for (const side of all.filter(isThrough)) roles.settle(side, { kind: "through", declared: side });
  for (const side of all.filter((each) => !isThrough(each))) pairNamed(side, sides, roles);
  for (const side of all) pairChildren(side, sides, roles);
  for (const side of all.filter(isList)) pairList(side, sides, roles);
  for (const side of all) pairFarSide(side, sides, roles);
  return roles;
}

function isThrough({ use }: Side): boolean {
  return use?.through !== undefined;
}

function pairNamed(side: Side, sides: Sides, roles: Roles): void {
  const { target, draft, use } = side;
  if (use?.inverse === undefined || roles.of(side).kind === "broken") return;
  const other = sides.get(target)?.get(use.inverse);
  if (other && other !== side && (other.target === draft || other.target === draft.base)) {
    roles.pair(side, other);
    return;
  }
  const opposites = oppositesOf(sides, side);
  const names = opposites.map(({ member }) => member.name);
  const choices = names.length > 0 ? `Name ${listed(names, "or")}.` : `Add it to ${target.entity.name}.`;
  const message = `${target.entity.name} has no other field "${use.inverse}" that leads to ${draft.entity.name}.`;
  roles.fail(side, message, didYouMean(use.inverse, names) ?? choices, opposites.filter(isList));
}

function pairChildren(side: Side, sides: Sides, roles: Roles): void {
  const tree = treeNames(side.draft);
  if (tree?.children !== side.member.name || !isList(side) || !roles.isOpen(side)) return;
  const parent = oppositesOf(sides, side).find((other) => other.member.name === tree.parent && !isList(other));
  if (parent) roles.pair(side, parent);
}

function pairList(side: Side, sides: Sides, roles: Roles): void {
  if (!roles.isOpen(side)) return;
  const { draft, target } = side;
  const opposites = oppositesOf(sides, side);
  const open = opposites.filter((other) => roles.isOpen(other));
  const likeliestFirst = [
    open.filter((other) => isList(other) || !isUniqueLink(other)),
    opposites.filter(isThrough),
    open,
  ];
  const candidates = likeliestFirst.find((each) => each.length > 0);
  // The opposite may be there with a misspelt type, which is a problem of its own.
  const hasUnknownTypes = target.members.size > target.fields.size + sidesOf(sides, target).length;

  if (candidates) {
    pairOnly(side, candidates, sides, roles, (rival) => isList(rival) && roles.isOpen(rival));
  } else if (side.use?.faulty || target.shape.incomplete || hasUnknownTypes) {
    roles.settle(side, { kind: "broken" });
  } else {
    const { name } = draft.entity;
    const [one, many] = [`${camelCase(name)}: ${name}`, `${pluralOf(camelCase(name))}: [${name}!]!`];
    const hint = `Add "${one}" to ${target.entity.name} for one-to-many, or "${many}" for many-to-many.`;
    roles.fail(side, `${side.member.subject} has no opposite field in ${target.entity.name}.`, hint);
  }
}

function pairFarSide(side: Side, sides: Sides, roles: Roles): void {
  const couldBeFarSide = (each: Side) => roles.isOpen(each) && !isList(each) && !holdsLink(each);
  if (!couldBeFarSide(side)) return;
  const holders = oppositesOf(sides, side).filter((other) => {
    const oneToOne = roles.isOpen(other) && !isList(other) && (isUniqueLink(other) || other.use?.fields !== undefined);
    // A required side opposite an optional one is a link of its own, as with an employee's department and its head.
    return oneToOne && (other.member.type.required || !side.member.type.required);
  });
  if (holders.length > 0) pairOnly(side, holders, sides, roles, couldBeFarSide);
}

/** Pairs a side with its one candidate, unless another side could claim that candidate as well. */
function pairOnly(
  side: Side,
  candidates: readonly Side[],
  sides: Sides,
  roles: Roles,
  isRival: (side: Side) => boolean,
): void {
  const [other, second] = candidates;
  const rivals = other && !second ? oppositesOf(sides, other).filter(isRival) : [];
  if (other && !second && rivals.length <= 1) {
    roles.pair(side, other);
    return;
  }
  const subjects = (found: readonly Side[]) => found.map(({ member }) => member.subject);
  const message = second
    ? `${side.member.subject} could be the opposite of ${listed(subjects(candidates), "or")}.`
    : `${listed(subjects(rivals), "and")} could each be the opposite of ${subjects(candidates).join()}.`;
  const hint = `Say which, as in ${side.member.name}: ... @relation(inverse: "${other?.member.name ?? ""}").`;
  roles.fail(side, message, hint, [...candidates.filter(isList), ...rivals]);
}
