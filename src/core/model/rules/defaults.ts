import { messageOf } from "../../common/errors";
import { didYouMean } from "../../common/suggest";
import { listed } from "../../common/words";
import { SCALARS } from "../../scalars";
import type { DatabaseTypes } from "../database-types";
import type { Field, Literal } from "../model";
import { subjectOf } from "../steps/draft";
import type { RuleContext } from "./rule";

/** A default must be a value that its field could have been given. */
export function validDefaults({ types, drafts, report }: RuleContext): void {
  for (const draft of drafts) {
    for (const field of draft.entity.fields) {
      const use = draft.members.get(field.addedBy?.name ?? field.name)?.directives.get("default");
      const at = use && !use.fromScalar ? use : field;
      const subject = subjectOf(draft, field.name);
      if (field.default?.kind === "value") {
        const hint = whyUnfit(types, field, field.default.value);
        if (hint !== undefined) report.add(at, `The default of ${subject} is not a value that it can hold.`, hint);
      } else if (field.default?.kind === "sql" || field.default?.kind === "database") {
        const why = whyNotByDatabase(field);
        if (why === undefined) continue;
        report.add(at, `The database cannot fill ${subject}: ${why}.`, "Use @default(value:), or a beforeWrite hook.");
      }
    }
  }
}

function whyNotByDatabase({ encrypted, source, entity, name }: Field): string | undefined {
  if (encrypted) return "the database cannot encrypt";
  if (source.kind === "extra") return "it has no column of its own";
  const extra = entity.fields.find((other) => other.source.kind === "extra" && other.source.in.name === name);
  return extra && `a value for ${extra.name}, which is kept inside it, would take the default's place`;
}

function whyUnfit(types: DatabaseTypes, field: Field, value: Literal): string | undefined {
  if (!field.list) return whyItemUnfit(types, field, value);
  if (!Array.isArray(value)) return "Write a list, in brackets.";
  const faults = value.map((item: unknown) => {
    if (item === null) return field.nullableItems ? undefined : "Its items cannot be null.";
    return whyItemUnfit(types, field, item);
  });
  return faults.find((fault) => fault !== undefined);
}

function whyItemUnfit(
  types: DatabaseTypes,
  { type, format, list, encrypted, transform }: Field,
  value: Literal,
): string | undefined {
  if (type.kind === "enum") {
    const names = type.enum.values.map(({ name }) => name);
    if (typeof value === "string" && names.includes(value)) return undefined;
    return (typeof value === "string" ? didYouMean(value, names) : undefined) ?? `Use ${listed(names, "or")}.`;
  }
  try {
    const parsed = SCALARS[type.base].parse(value);
    const isConverted = encrypted || transform?.write !== undefined;
    const checked = isConverted ? { ...format, type: types.defaultType(type) } : format;
    types.textForm({ type, format: checked, list }).toText(parsed);
    return undefined;
  } catch (error) {
    const isSql = typeof value === "string" && /^(\w+\(.*\)|current_\w+|now)$/i.test(value);
    return isSql ? `For SQL, write @default(sql: ${JSON.stringify(value)}).` : messageOf(error);
  }
}
