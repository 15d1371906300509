import type { InverseRelation, JunctionRelation } from "../model";
import { compareNames } from "../naming";
import { memberBase } from "./described";
import type { Build, Draft } from "./draft";
import { buildJunction, throughLinks, type JunctionLinks } from "./junctions";
import { buildLinks } from "./links";
import { pairSides } from "./pairing";
import { findSides, sidesOf, type Side } from "./sides";

/** Builds every relation, and returns the junction entities that it had to add. */
export function buildRelations(build: Build): Draft[] {
  const sides = findSides(build);
  const pairing = pairSides(sides, build.report);
  buildLinks(sides, (side) => pairing.of(side).kind === "owner", build);

  const all = [...sides.keys()].flatMap((draft) => sidesOf(sides, draft));
  const junctions: Draft[] = [];
  const links = new Map<Side, JunctionLinks | undefined>();
  for (const side of all.filter(({ original }) => !original)) {
    const role = pairing.of(side);
    if (role.kind === "through" && role.declared === side) links.set(side, throughLinks(side, build));
    if (role.kind !== "junction" || !comesFirst(side, role.opposite)) continue;
    const { draft, links: names } = buildJunction(side, role.opposite, build);
    const [near, far] = names.map((name) => draft.relations.get(name));
    if (near?.kind !== "owner" || far?.kind !== "owner") continue;
    links.set(side, { junction: draft.entity, near, far });
    junctions.push(draft);
  }

  function relationOf(side: Side): InverseRelation | JunctionRelation | undefined {
    const role = pairing.of(side);
    const base = { ...memberBase(side.draft.entity, side.member), target: side.target.entity };
    if (role.kind === "inverse") {
      if (!["owner", "invalid"].includes(pairing.of(role.owner).kind)) {
        const message = `${side.member.subject} cannot be the opposite of ${role.owner.member.subject}, which holds no link.`;
        build.report.add(side.member, message, "Name the field that has the column in @relation(inverse:).");
      }
      const owner = role.owner.draft.relations.get(role.owner.member.name);
      return owner?.kind === "owner" ? { ...base, kind: "inverse", list: side.member.type.list, owner } : undefined;
    }
    if (role.kind !== "junction" && role.kind !== "through") return undefined;
    const own = links.get(side.original ?? side);
    const mirrored = links.get(role.kind === "junction" ? role.opposite : role.declared);
    const found = own ?? (mirrored && { ...mirrored, near: mirrored.far, far: mirrored.near });
    return found && { ...base, kind: "junction", list: true, ...found };
  }

  for (const side of all) {
    const relation = relationOf(side);
    if (relation) side.draft.relations.set(relation.name, relation);
  }
  return junctions;
}

function comesFirst(a: Side, b: Side): boolean {
  return (compareNames(a.draft.entity.name, b.draft.entity.name) || compareNames(a.member.name, b.member.name)) < 0;
}
