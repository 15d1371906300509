import { listed } from "../../common/words";
import { SCALARS } from "../../scalars";
import type { ScalarName } from "../../scalars/names";
import type { Directives } from "../directives/directives";
import type { DirectiveName } from "../directives/table";
import type { Field } from "../model";
import type { RuleContext } from "./rule";

const NEEDS: readonly [DirectiveName, readonly ScalarName[]][] = [
  ["password", ["String"]],
  ["createdAt", ["DateTime", "LocalDateTime"]],
  ["updatedAt", ["DateTime", "LocalDateTime"]],
  ["version", ["Int"]],
];

const BCRYPT_LENGTH = 60;

/** A directive must suit the type of its field. */
export function fittingFieldTypes(context: RuleContext): void {
  const { drafts, report } = context;
  for (const { members, fields, entity } of drafts) {
    for (const { name, subject, directives } of members.values()) {
      const field = fields.get(name);
      if (!field) continue;
      const base = field.type.kind === "scalar" ? field.type.base : undefined;
      for (const [directive, scalars] of NEEDS) {
        if (!directives.has(directive) || (base && !field.list && scalars.includes(base))) continue;
        const wanted = listed(scalars, "or");
        report.add(
          field,
          `${subject} has @${directive}, which needs the type ${wanted}.`,
          "Change the type, or remove it.",
        );
      }
      if (directives.has("trim") && !(base && SCALARS[base].family === "text")) {
        report.add(field, `${subject} has @trim, which needs text.`, "Make the field a String, or remove it.");
      }
      checkColumn(field, subject, directives, context);
    }
    for (const extra of entity.fields.filter(({ role }) => role === "version").slice(1)) {
      report.add(extra, `${entity.name} has more than one @version.`, "Keep one.");
    }
  }
}

function checkColumn(field: Field, subject: string, directives: Directives, { types, report }: RuleContext): void {
  const use = directives.get("column");
  if (!use) return;
  if (field.source.kind !== "column" && !directives.has("resolver") && use.name !== undefined && !use.fromScalar) {
    report.add(use, `${subject} has no column to name.`, "Remove name from @column.");
  }
  if (field.encrypted && use.type !== undefined && use.type !== field.format.type && !use.fromScalar) {
    report.add(use, `${subject} is encrypted, so its column is ${field.format.type}.`, "Remove type from @column.");
  }
  const { type, length = BCRYPT_LENGTH } = field.format;
  const isString = field.type.kind === "scalar" && field.type.base === "String";
  if (field.password && isString && (types.categoryOf(type) !== "text" || length < BCRYPT_LENGTH)) {
    report.add(use, `The column of ${subject} must hold a hash of ${BCRYPT_LENGTH} characters.`, "Make it text.");
  }
}
