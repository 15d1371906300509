import type { Field, Member } from "../model/model";

// Other members whose access rules hold for a member too.

/** A link and its relation show the same fact, so each keeps the other's rules. */
export function sharersOf(member: Member): readonly Member[] {
  if (member.kind === "owner")
    return member.fields.filter((field) => field.addedBy !== member && field.default?.kind !== "claim");
  if (member.kind !== "field") return [];
  const isKeyPart = member.entity.primaryKey?.fields.includes(member) ?? false;
  return member.entity.relations.filter(
    (relation) =>
      relation.kind === "owner" &&
      relation !== member.addedBy &&
      relation.fields.includes(member) &&
      (relation.fields.length === 1 || !isKeyPart),
  );
}

/** The fields whose values this one shows, unless it has rules of its own. */
export function sourcesOf(member: Member): Field[] {
  if (member.kind !== "field" || member.allow.length > 0) return [];
  const { source } = member;
  if (source.kind === "extra") return [source.in];
  const template = source.kind === "computed" ? source.sql : source.kind === "column" ? source.generated : undefined;
  return (template ?? []).flatMap((part) => (typeof part === "string" ? [] : part.reference));
}
