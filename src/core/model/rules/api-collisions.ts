import { RESERVED_KEY_NAMES, rootFieldNames, siblingNames, TREE_NAMES } from "../api-names";
import type { Entity } from "../model";
import { placeOf } from "../report";
import { subjectOf } from "../steps/draft";
import type { RuleContext } from "./rule";

export function distinctRootFields({ model, report }: RuleContext): void {
  const owners = new Map<string, Entity>();
  for (const entity of model.entities.filter(({ internal, retired }) => !internal && !retired)) {
    for (const name of rootFieldNames(entity)) {
      const other = owners.get(name);
      owners.set(name, other ?? entity);
      if (!other) continue;
      const message =
        other === entity
          ? `${entity.name} would have two root fields named ${name}.`
          : `${entity.name} and ${other.name}${placeOf(other)} would both have the root field ${name}.`;
      report.add(entity, message, 'Rename the type, or choose another plural with @entity(plural: "...").');
      break;
    }
  }
}

export function roomForGeneratedFields({ drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    const { entity } = draft;
    const generated = new Map<string, string>();
    if (entity.tree) for (const name of TREE_NAMES) generated.set(name, "@tree");
    if (entity.audited) generated.set("history", "@audited");
    for (const { name } of entity.relations.filter(({ list, hidden, retired }) => list && !hidden && !retired)) {
      for (const sibling of siblingNames(name)) generated.set(sibling, `the relation ${name}`);
    }
    for (const member of [...entity.fields, ...entity.relations]) {
      const source = generated.get(member.name);
      if (source === undefined || member.hidden || member.retired) continue;
      const message = `${subjectOf(draft, member.name)} has the name of a field that ${source} adds.`;
      report.add(member, message, "Rename it. @column(name:) keeps the column's name.");
    }
  }
}

export function roomForKeyArguments({ drafts, report }: RuleContext): void {
  for (const draft of drafts.filter(({ entity }) => !entity.readOnly)) {
    const { primaryKey, uniqueKeys, tree } = draft.entity;
    const reserved = tree?.position ? [...RESERVED_KEY_NAMES, "to"] : RESERVED_KEY_NAMES;
    for (const field of [primaryKey, ...uniqueKeys].flatMap((key) => key?.fields ?? [])) {
      if (field.hidden || !reserved.includes(field.name)) continue;
      const message = `${subjectOf(draft, field.name)} is in a key, and a mutation has an argument of that name already.`;
      report.add(field, message, "Rename it. @column(name:) keeps the column's name.");
    }
  }
}
