import type { Field, SqlTemplate } from "../model";
import { referencesOf } from "../sql-template";
import { subjectOf } from "../steps/draft";
import type { RuleContext } from "./rule";

function formulaOf({ source }: Field): SqlTemplate | undefined {
  if (source.kind === "computed") return source.sql;
  return source.kind === "column" ? source.generated : undefined;
}

export function soundComputedFields({ types, drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    const done = new Set<Field>();
    const visit = (field: Field, path: readonly Field[]): void => {
      if (path.includes(field)) {
        const circle = [...path.slice(path.indexOf(field)), field].map(({ name }) => name).join(" → ");
        const hint = "Break the circle: a computed field must rest on stored ones.";
        report.add(field, `${subjectOf(draft, field.name)} is computed from itself: ${circle}.`, hint);
      } else if (!done.has(field)) {
        for (const source of referencesOf(formulaOf(field) ?? [])) visit(source, [...path, field]);
        done.add(field);
      }
    };

    for (const field of draft.entity.fields) {
      const formula = formulaOf(field);
      if (formula && field.source.kind === "computed") visit(field, []);
      const sealed = referencesOf(formula ?? []).find(({ source }) => source.kind === "extra" && source.in.encrypted);
      if (sealed) {
        const message = `${subjectOf(draft, field.name)} uses ${sealed.name}, which is encrypted, so SQL cannot read it.`;
        report.add(field, message, "Work it out in a @resolver.");
      }
      const stacked = field.source.kind === "column" && referencesOf(formula ?? []).find(formulaOf);
      if (stacked) {
        const message = `The generated column ${subjectOf(draft, field.name)} uses ${stacked.name}, which is generated too.`;
        report.add(field, message, `${types.databaseName} does not allow that: write out its SQL here.`);
      }
    }
  }
}

export function extrasInJson({ drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    for (const field of draft.entity.fields) {
      if (field.source.kind !== "extra") continue;
      const { type, list, source, name } = field.source.in;
      if (type.kind === "scalar" && type.base === "JSON" && !list && source.kind === "column" && !source.generated)
        continue;
      const message = `${subjectOf(draft, field.name)} cannot be kept in ${name}, which is not a stored JSON field.`;
      report.add(field, message, "Name a field of type JSON in @extra(in:).");
    }
  }
}
