import type { DirectiveName } from "../directives/table";
import type { OwnerRelation, Relation } from "../model";
import type { Report } from "../report";
import type { MemberShape } from "../steps/draft";
import type { RuleContext } from "./rule";

const LINK_ARGUMENTS = ["fields", "references", "onDelete", "constraint", "index"] as const;
/** Keys and indexes are told where they are built. */
const LINK_DIRECTIVES: DirectiveName[] = ["column", "default", "backfill", "check"];

/** What is said about a link belongs on the side that holds it. */
export function fittingRelationOptions({ drafts, report }: RuleContext): void {
  for (const { entity, members } of drafts.filter((draft) => !draft.entity.internal)) {
    for (const relation of entity.relations) {
      const member = members.get(relation.name);
      if (!member) continue;
      if (relation.kind === "owner") checkOwner(relation, member, report);
      else checkFarSide(relation, member, report);

      if (relation.target.retired && !relation.retired && !entity.retired) {
        report.add(
          member,
          `${member.subject} leads to ${relation.target.name}, which is retired.`,
          "Add @retired to it too.",
        );
      }
      if (relation.kind === "junction" && relation.junction.internal && entity.readOnly) {
        const hint = "Declare the junction as an entity, and name it in @relation(through:).";
        report.add(member, `${member.subject} needs a table that refers to a read-only type.`, hint);
      }
    }
  }
}

function checkOwner(relation: OwnerRelation, member: MemberShape, report: Report): void {
  const { subject, directives } = member;
  const use = directives.get("relation");
  const added = relation.fields.filter((field) => field.addedBy === relation);
  if (added.length !== 1) {
    const why = added.length === 0 ? "its link is a declared field" : "its link has several columns";
    const hint =
      added.length === 0 ? "Move it to that field." : "Declare the fields, and name them in @relation(fields:).";
    for (const each of directives.only(["column", "default", "backfill"]).uses) {
      report.add(each, `${subject} cannot have @${each.name}: ${why}.`, hint);
    }
  }
  if (!use) return;
  if (relation.onDelete !== "RESTRICT" && relation.constraint === undefined) {
    const message = `${subject} has no foreign key to carry out onDelete: ${relation.onDelete}.`;
    report.add(use, message, "Remove onDelete, or let the relation have its constraint.");
  } else if (relation.onDelete === "SET_NULL" && relation.fields.some((field) => field.required)) {
    report.add(use, `${subject} has a required link, which SET_NULL cannot clear.`, 'Remove the "!", or use CASCADE.');
  }
}

function checkFarSide(relation: Exclude<Relation, OwnerRelation>, member: MemberShape, report: Report): void {
  const { subject, directives, type } = member;
  const use = directives.get("relation");
  const holder = relation.kind === "inverse" ? relation.owner : relation.near;
  const hint = holder.entity.internal
    ? "Remove it, or link through an entity of your own with @relation(through:)."
    : `Put it on ${holder.entity.name}.${holder.name}, which does.`;
  for (const argument of LINK_ARGUMENTS.filter((each) => use?.[each] !== undefined)) {
    report.add(use ?? member, `${subject} cannot set ${argument}: it does not hold the link.`, hint);
  }
  for (const each of directives.only(LINK_DIRECTIVES).uses) {
    report.add(each, `${subject} cannot have @${each.name}: it does not hold the link.`, hint);
  }
  if (relation.kind === "junction" && !type.list) {
    report.add(member, `${subject} goes through a junction, so it is a list.`, `Write [${type.name}!]!.`);
  } else if (!type.list && type.required) {
    const message = `${subject} cannot be required: nothing makes ${type.name}.${holder.name} point to every row.`;
    report.add(member, message, 'Remove the "!". For a link of its own, add @relation(onDelete: RESTRICT).');
  }
}
