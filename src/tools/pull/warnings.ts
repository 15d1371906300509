// What the user should look at before serving the pulled model.

import { groupBy } from "../../core/common/util";
import { listed } from "../../core/common/words";
import { snakeCase } from "../../core/model/naming";
import { hasIndex } from "./declare-relations";
import { partialGrantWarnings } from "./grants";
import { isTable, noteName, type PulledColumn, type PulledTable } from "./plan";
import { isInferred } from "./views";

const SECRET_WORDS = [
  "pass(word|wd|phrase|code)?|pwd?|secret|token|salt|otp|totp|ssn|cvv|cvc|jwt|credentials?",
  "(api|app|auth|access|private|priv|secret|session|signing|encryption|master|license|preshared|shared|recovery|reset|activation)_?key|psk",
  "(recovery|backup|reset|verification|confirmation|activation|auth|otp|security)_?codes?|(otp|totp|mfa)_?seed|security_?answer",
  "(credit_?)?card_?number|credit_card|social_security_number|pin_?(hash|digest)",
].join("|");
const STORED_FORM =
  "hash(ed)?|digest|enc|encrypted|crypt(ed)?|ciphertext|salt|md5|sha\\d*|bcrypt|plain(text)?|value|\\d";
/** Some words are clear even at the end of a longer one, as in `userpassword`. Others are not, as in `bypass`. */
const SECRET_NAME = new RegExp(`((^|_)(${SECRET_WORDS})|passw(or)?d|secret|token|apikey)(_?(${STORED_FORM}))*$`);
/** In a table of secrets, these plain names hold them, as in `api_token.key`. */
const SECRET_TABLE = /(token|secret|credential|password|session|(api|access|private|signing|encryption)_?key)s?$/;
const PLAIN_NAME = /^(key|value|hash|digest|code|(key|hashed)_?(hash|digest|key))$/;

export function looksSecret(table: string, column: string, scalar = ""): boolean {
  if (["Boolean", "Date", "DateTime", "LocalDateTime"].includes(scalar)) return false;
  const name = snakeCase(column);
  return SECRET_NAME.test(name) || (SECRET_TABLE.test(snakeCase(table)) && PLAIN_NAME.test(name));
}

function secretWarnings({ source, columns, name }: PulledTable): string[] {
  const isSecret = ({ found, scalar, mapped }: PulledColumn): boolean => {
    if (mapped) return false;
    const origin = isInferred(source) ? source.origins[source.columns.indexOf(found)] : undefined;
    return (
      looksSecret(source.name, found.name, scalar) ||
      (!!origin && looksSecret(origin.table.name, origin.column.name, scalar))
    );
  };
  return [...columns.values()]
    .filter(isSecret)
    .map(
      (column) =>
        `${name}.${column.name} looks like a secret (${noteName(source, column.found.name)}), and will be served. Add @hidden or @password to it.`,
    );
}

export function engineWarnings(tables: readonly PulledTable[]): string[] {
  const affected = tables.filter(({ needsOptIn }) => needsOptIn);
  return [...groupBy(affected, ({ source }) => source.engineWithoutTransactions)].map(([engine, group]) => {
    const names = group.map(({ name }) => name);
    return (
      `${listed(names, "and")} ${names.length > 1 ? "are" : "is"} read-only, since ${engine} cannot roll back a request that fails. ` +
      "To allow requests that write exactly one row, replace readOnly: true with transactional: false, and pull again."
    );
  });
}

export function warningsFor(table: PulledTable): string[] {
  const { source, mapped, readOnly, links, name } = table;
  const warnings = [...secretWarnings(table), ...partialGrantWarnings(table)];
  if (mapped) return warnings;

  const slowTree = links.find((link) => link.isTree && !hasIndex(link));
  if (slowTree) {
    warnings.push(
      `${name}.${slowTree.name} has no index, so each step down its tree reads the whole table. For a large tree, remove its "index: false" and migrate.`,
    );
  }
  if (readOnly && isTable(source)) warnings.push(`${name} is read-only, since ${noteName(source)} has no key.`);
  if (readOnly && isInferred(source) && source.writable) {
    warnings.push(
      `${name} is read-only, since no key of ${noteName(source)} was found. To write it, mark its key with @id, and replace readOnly with view.`,
    );
  }
  if (source.inherited && !readOnly) {
    warnings.push(
      `${name} also has the rows of tables that inherit from ${noteName(source)}, and nothing keeps its key unique among those. If a key can repeat, make it @entity(readOnly: true): a write would change all rows that have it.`,
    );
  }
  if (!source.populated)
    warnings.push(`${name} cannot be read until you run REFRESH MATERIALIZED VIEW on ${noteName(source)}.`);
  if (source.hasInsertTrigger && !readOnly && !table.omit.includes("CREATE"))
    warnings.push(
      `A trigger runs before each new ${name}. Add @default(database: true) to any required field that it fills.`,
    );
  return warnings;
}
