import { DEFAULT_DEPRECATION_REASON } from "graphql";
import type { Directives } from "../directives/directives";
import type { AllowRule, Described, Entity, MemberBase } from "../model";
import type { ResolvedMember } from "./draft";

type Named = Pick<Described, "name" | "description" | "location">;

export function described({ name, description, location }: Named, directives: Directives): Described {
  return {
    name,
    description,
    label: directives.get("label")?.text,
    renamedFrom: directives.get("renamed")?.from,
    location,
  };
}

export function deprecationOf(directives: Directives): string | undefined {
  const use = directives.get("deprecated");
  return use && (use.reason ?? DEFAULT_DEPRECATION_REASON);
}

export function retirementOf(directives: Directives): Entity["retired"] {
  const use = directives.get("retired");
  return use && { reason: use.reason ?? "It is no longer in use." };
}

export function allowRules(directives: Directives): AllowRule[] {
  return directives.all("allow").map((use) => ({
    to: use.to ?? ["READ", "CREATE", "UPDATE", "DELETE"],
    roles: use.roles,
    public: use.public ?? false,
    where: use.where,
    after: use.after,
    location: use.location,
  }));
}

export function memberBase(entity: Entity, member: ResolvedMember): MemberBase {
  const { directives } = member;
  return {
    ...described(member, directives),
    entity,
    deprecationReason: deprecationOf(directives),
    readOnly: directives.has("readOnly"),
    hidden: directives.has("hidden"),
    retired: retirementOf(directives),
    allow: allowRules(directives),
  };
}
