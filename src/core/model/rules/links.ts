import { SCALARS } from "../../scalars";
import type { DatabaseTypes } from "../database-types";
import { sameFields, valueTypeName } from "../fields";
import type { Field, OwnerRelation, ValueType } from "../model";
import { ownersOf, subjectOf } from "../steps/draft";
import type { RuleContext } from "./rule";

/** A link must be able to hold the key that it refers to, and that must be a key. */
export function soundLinks(context: RuleContext): void {
  const { drafts, report } = context;
  for (const draft of drafts) {
    for (const relation of ownersOf(draft)) {
      const subject = subjectOf(draft, relation.name);
      const member = draft.members.get(relation.name);
      const { target, references, fields } = relation;

      const isKey = [target.primaryKey, ...target.uniqueKeys].some((key) => key && sameFields(key.fields, references));
      if (!isKey && !target.readOnly && member?.directives.get("relation")?.references) {
        const names = references.map(({ name }) => name).join(", ");
        const message = `${subject} refers to ${target.name} by ${names}, which is not a key.`;
        report.add(relation, message, `Add @unique to it in ${target.name}, or refer to the primary key.`);
      }
      if (new Set(fields).size < fields.length) {
        report.add(relation, `${subject} names one field twice in its link.`, "Name a field of its own for each part.");
      }
      const optional = fields.find((field) => !field.required && !field.retired);
      if (member?.type.required && optional) {
        report.add(
          relation,
          `${subject} is required, but its link ${optional.name} is not.`,
          'Give both a "!", or neither.',
        );
      }
      fields.forEach((field, index) => {
        const key = references[index];
        if (key) checkPair(relation, subject, field, key, context);
      });
    }
  }
}

function checkPair(
  relation: OwnerRelation,
  subject: string,
  field: Field,
  key: Field,
  { types, report }: RuleContext,
): void {
  const keyName = `${key.entity.name}.${key.name}`;
  const unfit = [field, key].find(
    (each) => each.source.kind !== "column" || each.list || each.encrypted || each.password,
  );
  if (unfit) {
    const hint = "Link by a column that holds one value, in the clear.";
    report.add(relation, `${subject} cannot be linked by ${unfit.entity.name}.${unfit.name}.`, hint);
  } else if (field.retired && !relation.retired) {
    report.add(relation, `${subject} is linked by ${field.name}, which is retired.`, "Add @retired to it too.");
  } else if (valueKind(field.type) !== valueKind(key.type)) {
    const message = `${subject} links ${field.name}, of type ${valueTypeName(field.type)}, to ${keyName}, of type ${valueTypeName(key.type)}.`;
    report.add(
      field,
      message,
      `Make ${field.name} a ${valueTypeName(key.type)}; @column(type:) keeps its column's type.`,
    );
  } else if (!areComparable(types, field, key)) {
    const message = `${subject} links ${field.name} to ${keyName}, which is stored in another form.`;
    report.add(field, message, `Give ${field.name} the same @column(type:): ${key.format.type}${lengthOf(key)}.`);
  }
}

/** Built-in scalars that hold the same values, as `ID` and `UUID` do, can stand for each other. */
function valueKind(type: ValueType): string {
  const family = type.kind === "scalar" && !type.custom ? SCALARS[type.base].family : undefined;
  return family === "uuid" || family === "text" ? `family ${family}` : valueTypeName(type);
}

function areComparable(types: DatabaseTypes, field: Field, key: Field): boolean {
  const [a, b] = [field.format.type, key.format.type];
  const isUuid = field.type.kind === "scalar" && SCALARS[field.type.base].family === "uuid";
  // As text, a UUID has no hyphens in 32 characters, and has them in any other length.
  if (isUuid && (field.format.length === 32) !== (key.format.length === 32)) return false;
  return a === b || [a, b].some((type) => types.categoryOf(type) === "unknown") || types.areComparable(a, b);
}

function lengthOf({ format }: Field): string {
  return format.length === undefined ? "" : `(${format.length})`;
}
