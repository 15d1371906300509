import { keyMembers } from "../steps/sides";
import type { RuleContext } from "./rule";

export function soundPrimaryKeys({ drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    const { entity, shape, base } = draft;
    const members = keyMembers(draft);
    if (entity.readOnly && draft.members.size === 0 && !shape.incomplete) {
      report.add(entity, `${entity.name} has no fields.`, "Add one for each column that it serves.");
    }
    if (members.length === 0 && !entity.readOnly && !base && !shape.incomplete) {
      const hint = 'Add "id: UUID!", or mark the fields of its key with @id. A view takes @entity(readOnly: true).';
      report.add(entity, `${entity.name} has no primary key.`, hint);
    }
    for (const member of members) {
      if (base && !base.members.has(member.name)) {
        if (!member.directives.has("id")) continue;
        report.add(member, `${member.subject} cannot be in the key, which all variants share.`, "Use @unique.");
      } else if (member.directives.has("retired")) {
        report.add(
          member,
          `${member.subject} is in the primary key, so it cannot be retired.`,
          "Retire the type instead.",
        );
      } else if (!member.type.required && !entity.readOnly) {
        report.add(member, `${member.subject} is in the primary key, so it cannot be null.`, 'Add "!" to its type.');
      }
    }
  }
}
