import { didYouMean } from "../../common/suggest";
import { SCALAR_NAMES } from "../../scalars/names";
import type { RuleContext } from "./rule";

/** What other schema languages call our scalars. */
const SYNONYMS = new Map(
  Object.entries({
    text: "String",
    integer: "Int",
    long: "BigInt",
    double: "Float",
    number: "Float",
    numeric: "Decimal",
    bool: "Boolean",
    timestamp: "DateTime",
    time: "LocalTime",
    email: "EmailAddress",
  }),
);

export function knownTypes({ declarations, drafts, report }: RuleContext): void {
  const { types, enums, scalars, plainTypes = [] } = declarations;
  const values = [...enums, ...scalars].map(({ name }) => name);
  const usable = new Set([...SCALAR_NAMES, ...values, ...drafts.map(({ entity }) => entity.name)]);

  for (const owner of types) {
    for (const field of owner.fields.filter(({ type }) => !usable.has(type.name))) {
      const { name } = field.type;
      const start = `${owner.name}.${field.name} has the type ${name}, which`;
      if (plainTypes.includes(name)) {
        const hint = `Add @entity to ${name} for a relation, add @resolver to the field, or make the field JSON.`;
        report.add(field, `${start} is not stored.`, hint);
      } else if (types.some((type) => type.name === name)) {
        const hint = `Name a type that implements it, or store them together with @entity(discriminator:) on ${name}.`;
        report.add(field, `${start} is an interface without a table.`, hint);
      } else {
        const near = didYouMean(SYNONYMS.get(name.toLowerCase()) ?? name, usable);
        report.add(field, `${start} is not declared.`, near ?? "Declare it, or use a built-in scalar.");
      }
    }
  }
}
