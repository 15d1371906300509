import { snakeCase } from "../../core/model/naming";
import { shown, type Table } from "./plan";
import { hasIndex } from "./relations";

const SECRET =
  /(^|_)(pass(word|wd|phrase|code)?|pwd|secret|token|salt|otp|ssn|cvv|cvc|(api|private|access|secret|session|signing|encryption)_?key|(credit_?)?card_?number|credit_card)(_(hash|digest|enc|encrypted))?$/;

/** What the user should look at before serving the new parts of a table. */
export function warningsFor({ relation, mapped, readOnly, columns, links, name }: Table): string[] {
  const secrets = [...columns.values()]
    .filter((column) => !column.mapped && column.scalar !== "Boolean" && SECRET.test(snakeCase(column.found.name)))
    .map((column) => `${name}.${column.name} looks like a secret, and will be served. Add @hidden or @password to it.`);
  if (mapped) return secrets;

  const isKeyless = readOnly && (relation.kind === "table" || relation.kind === "partitioned");
  const slowTree = links.find((link) => link.isTree && !readOnly && !hasIndex(link));
  return [
    ...secrets,
    ...(slowTree
      ? [
          `${name}.${slowTree.name} has no index, so each step down its tree reads the whole table. For a large tree, remove its "index: false" and migrate.`,
        ]
      : []),
    ...(isKeyless ? [`${name} is read-only, since ${shown(relation)} has no key.`] : []),
    ...(relation.inherited && !readOnly
      ? [
          `${name} also has the rows of tables that inherit from ${shown(relation)}, and nothing keeps its key unique among those. If a key can repeat, make it @entity(readOnly: true): a write would change all rows that have it.`,
        ]
      : []),
    ...(relation.populated
      ? []
      : [`${name} cannot be read until you run REFRESH MATERIALIZED VIEW on ${shown(relation)}.`]),
    ...(relation.fillsOnInsert && !readOnly
      ? [`A trigger runs before each new ${name}. Add @default(database: true) to any required field that it fills.`]
      : []),
  ];
}
