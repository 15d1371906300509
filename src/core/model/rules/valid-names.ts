import { RESERVED_FIELD_NAMES } from "../api-names";
import type { Declaration } from "../declarations";
import { isGraphQLName } from "../naming";
import type { RuleContext } from "./rule";

export function validNames({ declarations: { types, enums, scalars }, drafts, report }: RuleContext): void {
  function check(declaration: Declaration, reservedPrefix: string, keep: string): void {
    const { name } = declaration;
    if (!isGraphQLName(name)) {
      report.add(declaration, `"${name}" is not a GraphQL name.`, `Use letters, digits and "_".${keep}`);
    } else if (name.startsWith(reservedPrefix)) {
      const message = `Names that start with "${reservedPrefix}", as ${name} does, are reserved.`;
      report.add(declaration, message, `Rename it.${keep}`);
    }
  }

  for (const declaration of [...types, ...enums, ...scalars]) check(declaration, "_", "");
  for (const value of enums.flatMap(({ values }) => values)) check(value, "__", " @value(is:) keeps what is stored.");
  for (const field of types.flatMap(({ fields }) => fields)) {
    const keep = " @column(name:) keeps the column's name.";
    check(field, "_", keep);
    if (RESERVED_FIELD_NAMES.includes(field.name)) {
      report.add(field, `The field name ${field.name} is reserved.`, `Rename it.${keep}`);
    }
  }
  for (const { shape } of drafts) {
    const use = shape.directives.get("entity");
    if (use?.plural !== undefined) check({ name: use.plural, directives: [], location: use.location }, "_", "");
  }
}
