import { snakeCase } from "../model/naming";
import { shown, type Table } from "./plan";

const SECRET =
  /(^|_)(pass(word|wd|phrase|code)?|pwd|secret|token|salt|otp|ssn|cvv|cvc|(api|private|access|signing|encryption)_?key|(credit_?)?card_?number|credit_card)(_(hash|digest|enc|encrypted))?$/;

/** What the user should look at before serving the new parts of a table. */
export function warningsFor({ relation, mapped, readOnly, columns, name }: Table): string[] {
  const secrets = [...columns.values()]
    .filter((column) => !column.mapped && column.scalar !== "Boolean" && SECRET.test(snakeCase(column.found.name)))
    .map((column) => `${name}.${column.name} looks like a secret, and will be served. Add @hidden or @password to it.`);
  if (mapped) return secrets;

  const isKeyless = readOnly && (relation.kind === "table" || relation.kind === "partitioned");
  return [
    ...secrets,
    ...(isKeyless ? [`${name} is read-only, since ${shown(relation)} has no key.`] : []),
    ...(relation.populated
      ? []
      : [`${name} cannot be read until you run REFRESH MATERIALIZED VIEW on ${shown(relation)}.`]),
    ...(relation.fillsOnInsert && !readOnly
      ? [`A trigger runs before each new ${name}. Add @default(database: true) to any required field that it fills.`]
      : []),
  ];
}
