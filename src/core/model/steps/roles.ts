import type { Report } from "../report";
import { holdsLink, isList, type Side } from "./sides";

/** What a side turns out to be. */
type Role =
  | { readonly kind: "owner" }
  | { readonly kind: "inverse"; readonly owner: Side }
  /** Many-to-many through a table of Espalier's. */
  | { readonly kind: "junction"; readonly opposite: Side }
  /** Many-to-many through the user's entity, which `declared` names: this side, or the one opposite. */
  | { readonly kind: "through"; readonly declared: Side }
  /** Its problem has been reported. */
  | { readonly kind: "broken" };

/** The role of each side, settled pair by pair. */
export class Roles {
  readonly #roles = new Map<Side, Role>();

  constructor(private readonly report: Report) {}

  /** A side that nothing was said about holds a link of its own. */
  of(side: Side): Role {
    return this.#roles.get(side.original ?? side) ?? { kind: "owner" };
  }

  isOpen(side: Side): boolean {
    return !this.#roles.has(side);
  }

  /** The first role that a side is given stays. */
  settle(side: Side, role: Role): void {
    if (this.isOpen(side)) this.#roles.set(side, role);
  }

  /** The `others` would only have the same problem again. */
  fail(side: Side, message: string, hint: string, others: readonly Side[] = []): void {
    this.report.add(side.member, message, hint);
    for (const each of [side, ...others]) this.settle(each, { kind: "broken" });
  }

  pair(side: Side, other: Side): void {
    const toOne = [side, other].filter((each) => !isList(each));
    const [owner, rival] = toOne.length === 1 ? toOne : toOne.filter(holdsLink);
    if (toOne.length === 0) {
      this.#pairLists(side, other);
    } else if (owner && !rival) {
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
      this.settle(side, taken);
    } else if (this.isOpen(side) && !taken && !other.original) {
      this.settle(side, { kind: "junction", opposite: other });
      this.settle(other, { kind: "junction", opposite: side });
    } else if (taken?.kind !== "junction" || taken.opposite !== side) {
      this.#failTaken(side, taken || other.original ? other : side);
    }
  }

  #pairWithOwner(inverse: Side, owner: Side): void {
    const before = this.#roles.get(inverse);
    if (before && !(before.kind === "inverse" && before.owner === owner)) this.#failTaken(owner, inverse);
    this.settle(owner, { kind: "owner" });
    this.settle(inverse, { kind: "inverse", owner });
  }

  #failTaken(side: Side, taken: Side): void {
    if (this.of(taken).kind === "broken") this.settle(side, { kind: "broken" });
    else this.fail(side, `${taken.member.subject} is the opposite of two fields.`, "Give each its own opposite.");
  }
}
