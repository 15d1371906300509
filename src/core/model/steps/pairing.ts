import { didYouMean, listed } from "../../common/words";
import { camelCase, pluralOf } from "../naming";
import type { Report } from "../report";
import { holdsLink, isList, isUniqueLink, oppositesOf, sidesOf, type Side, type Sides } from "./sides";
import { treeNames } from "./trees";

/** Finds the opposite of each side: first those that the model names, then those of lists, then one-to-one pairs. */
export function pairSides(sides: Sides, report: Report): Pairing {
  const pairing = new Pairing(report);
  const all = [...sides.keys()].flatMap((draft) => sidesOf(sides, draft)).filter((side) => !side.original);
  for (const side of all.filter(isThrough)) pairing.assign(side, { kind: "through", declared: side });
  for (const side of all.filter((each) => !isThrough(each))) pairNamed(side, sides, pairing);
  for (const side of all) pairChildren(side, sides, pairing);
  for (const side of all.filter(isList)) pairList(side, sides, pairing);
  for (const side of all) pairOneToOne(side, sides, pairing);
  return pairing;
}

function isThrough({ use }: Side): boolean {
  return use?.through !== undefined;
}

function pairNamed(side: Side, sides: Sides, pairing: Pairing): void {
  const { target, draft, use } = side;
  if (use?.inverse === undefined || pairing.of(side).kind === "invalid") return;
  const other = sides.get(target)?.get(use.inverse);
  if (other && other !== side && (other.target === draft || other.target === draft.base)) {
    pairing.pair(side, other);
    return;
  }
  const opposites = oppositesOf(sides, side);
  const names = opposites.map(({ member }) => member.name);
  const choices = names.length > 0 ? `Name ${listed(names, "or")}.` : `Add it to ${target.entity.name}.`;
  const message = `${target.entity.name} has no other field "${use.inverse}" that leads to ${draft.entity.name}.`;
  pairing.fail(side, message, didYouMean(use.inverse, names) ?? choices, opposites.filter(isList));
}

function pairChildren(side: Side, sides: Sides, pairing: Pairing): void {
  const tree = treeNames(side.draft);
  if (tree?.children !== side.member.name || !isList(side) || !pairing.isUnpaired(side)) return;
  const parent = oppositesOf(sides, side).find((other) => other.member.name === tree.parent && !isList(other));
  if (parent) pairing.pair(side, parent);
}

function pairList(side: Side, sides: Sides, pairing: Pairing): void {
  if (!pairing.isUnpaired(side)) return;
  const { draft, target } = side;
  const opposites = oppositesOf(sides, side);
  const unpaired = opposites.filter((other) => pairing.isUnpaired(other));
  const likeliestFirst = [
    unpaired.filter((other) => isList(other) || !isUniqueLink(other)),
    opposites.filter(isThrough),
    unpaired,
  ];
  const candidates = likeliestFirst.find((each) => each.length > 0);
  // The opposite may be there with a misspelt type, which is reported separately.
  const hasUnknownTypes = target.members.size > target.fields.size + sidesOf(sides, target).length;

  if (candidates) {
    pairOnly(side, candidates, sides, pairing, (competitor) => isList(competitor) && pairing.isUnpaired(competitor));
  } else if (side.use?.hasBadArgument || target.resolved.incomplete || hasUnknownTypes) {
    pairing.assign(side, { kind: "invalid" });
  } else {
    const { name } = draft.entity;
    const [one, many] = [`${camelCase(name)}: ${name}`, `${pluralOf(camelCase(name))}: [${name}!]!`];
    const hint = `Add "${one}" to ${target.entity.name} for one-to-many, or "${many}" for many-to-many.`;
    pairing.fail(side, `${side.member.subject} has no opposite field in ${target.entity.name}.`, hint);
  }
}

function pairOneToOne(side: Side, sides: Sides, pairing: Pairing): void {
  const couldBeInverse = (each: Side) => pairing.isUnpaired(each) && !isList(each) && !holdsLink(each);
  if (!couldBeInverse(side)) return;
  const holders = oppositesOf(sides, side).filter((other) => {
    const oneToOne =
      pairing.isUnpaired(other) && !isList(other) && (isUniqueLink(other) || other.use?.fields !== undefined);
    // A required side opposite an optional one is a separate relation, as with an employee's department and its head.
    return oneToOne && (other.member.type.required || !side.member.type.required);
  });
  if (holders.length > 0) pairOnly(side, holders, sides, pairing, couldBeInverse);
}

/** Pairs a side with its one candidate, unless another side could claim that candidate as well. */
function pairOnly(
  side: Side,
  candidates: readonly Side[],
  sides: Sides,
  pairing: Pairing,
  isCompeting: (side: Side) => boolean,
): void {
  const [other, second] = candidates;
  const competitors = other && !second ? oppositesOf(sides, other).filter(isCompeting) : [];
  if (other && !second && competitors.length <= 1) {
    pairing.pair(side, other);
    return;
  }
  const subjects = (found: readonly Side[]) => found.map(({ member }) => member.subject);
  const message = second
    ? `${side.member.subject} could be the opposite of ${listed(subjects(candidates), "or")}.`
    : `${listed(subjects(competitors), "and")} could each be the opposite of ${subjects(candidates).join()}.`;
  const hint = `Say which, as in ${side.member.name}: ... @relation(inverse: "${other?.member.name ?? ""}").`;
  pairing.fail(side, message, hint, [...candidates.filter(isList), ...competitors]);
}

/** A side's role in its relation. */
type SideRole =
  | { readonly kind: "owner" }
  | { readonly kind: "inverse"; readonly owner: Side }
  /** Many-to-many through a generated table. */
  | { readonly kind: "junction"; readonly opposite: Side }
  /** Many-to-many through a declared entity. `declared` is the side with `through`: this one or its opposite. */
  | { readonly kind: "through"; readonly declared: Side }
  /** Its problem has been reported. */
  | { readonly kind: "invalid" };

/** Records the role of each side as the pairs are found. */
export class Pairing {
  readonly #roles = new Map<Side, SideRole>();

  constructor(private readonly report: Report) {}

  /** A side without an opposite is the owner of a many-to-one relation. */
  of(side: Side): SideRole {
    return this.#roles.get(side.original ?? side) ?? { kind: "owner" };
  }

  isUnpaired(side: Side): boolean {
    return !this.#roles.has(side);
  }

  /** The first role that a side is given stays. */
  assign(side: Side, role: SideRole): void {
    if (this.isUnpaired(side)) this.#roles.set(side, role);
  }

  /** Also marks the `others` as invalid, since they would report the same problem again. */
  fail(side: Side, message: string, hint: string, others: readonly Side[] = []): void {
    this.report.add(side.member, message, hint);
    for (const each of [side, ...others]) this.assign(each, { kind: "invalid" });
  }

  pair(side: Side, other: Side): void {
    const toOne = [side, other].filter((each) => !isList(each));
    const [owner, competitor] = toOne.length === 1 ? toOne : toOne.filter(holdsLink);
    if (toOne.length === 0) {
      this.#pairLists(side, other);
    } else if (owner && !competitor) {
      this.#pairWithOwner(owner === side ? other : side, owner);
    } else {
      const both = `${side.member.subject} and ${other.member.subject}`;
      const message = owner ? `Both ${both} hold the link.` : `Neither of ${both} holds the link.`;
      this.fail(side, message, "Have @unique, or @relation(fields:), on just the side with the column.", [other]);
    }
  }

  #pairLists(side: Side, other: Side): void {
    const taken = this.#roles.get(other);
    if (taken?.kind === "through") {
      this.assign(side, taken);
    } else if (this.isUnpaired(side) && !taken && !other.original) {
      this.assign(side, { kind: "junction", opposite: other });
      this.assign(other, { kind: "junction", opposite: side });
    } else if (taken?.kind !== "junction" || taken.opposite !== side) {
      this.#failTaken(side, taken || other.original ? other : side);
    }
  }

  #pairWithOwner(inverse: Side, owner: Side): void {
    const before = this.#roles.get(inverse);
    if (before && !(before.kind === "inverse" && before.owner === owner)) this.#failTaken(owner, inverse);
    this.assign(owner, { kind: "owner" });
    this.assign(inverse, { kind: "inverse", owner });
  }

  #failTaken(side: Side, taken: Side): void {
    if (this.of(taken).kind === "invalid") this.assign(side, { kind: "invalid" });
    else this.fail(side, `${taken.member.subject} is the opposite of two fields.`, "Give each its own opposite.");
  }
}
