import { createHash } from "node:crypto";
import { noCase } from "change-case";
import pluralize from "pluralize";

/** Every supported database accepts names of this length, so generated names are the same on all of them. */
const MAX_GENERATED_NAME_BYTES = 63;

function words(name: string): string[] {
  return noCase(name).split(" ");
}

export function upperFirst(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}

export function snakeCase(name: string): string {
  return words(name).join("_");
}

export function constantCase(name: string): string {
  return snakeCase(name).toUpperCase();
}

export function pascalCase(name: string): string {
  return words(name).map(upperFirst).join("");
}

export function camelCase(name: string): string {
  const pascal = pascalCase(name);
  return pascal.charAt(0).toLowerCase() + pascal.slice(1);
}

/** Inflects only the last word, so that `salesPerson` follows the rule for `person`. */
function inflect(name: string, change: (word: string) => string): string {
  return name.replace(/[A-Z]?[a-z]+$/, (word) => {
    const changed = change(word.toLowerCase()) || word;
    return /^[A-Z]/.test(word) ? upperFirst(changed) : changed;
  });
}

/** pluralize would make these words too short, as in `cooky`, `cach` and `sm`. */
const ONLY_LOSE_S = /^(cach|nich|quich|\w*headach|cooki|rooki|selfi|smoothi|calori|hoodi|browni)es$/;
const NO_PLURALS = /^(gps|sms|mms|dns|cms|tls|aws|pos|i?os)$/;

export function singularOf(name: string): string {
  return inflect(name, (word) => {
    if (NO_PLURALS.test(word)) return word;
    return ONLY_LOSE_S.test(word) ? word.slice(0, -1) : pluralize.singular(word);
  });
}

/** The result never equals `name`: `staff` gives `staffList`. */
export function pluralOf(name: string): string {
  const plural = inflect(name, pluralize.plural);
  return plural === name ? `${name}List` : plural;
}

function isShortEnough(name: string): boolean {
  return Buffer.byteLength(name) <= MAX_GENERATED_NAME_BYTES;
}

export function shortHash(parts: readonly string[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 8);
}

/** Makes a name such as `order_line_sku_key`. One that is too long is truncated, and kept distinct by a hash. */
export function physicalName(parts: readonly string[], suffix?: string): string {
  const end = suffix === undefined ? "" : `_${suffix}`;
  const stem = parts.join("_");
  if (isShortEnough(stem + end)) return stem + end;

  const tail = `_${shortHash(parts)}${end}`;
  let head = "";
  for (const character of stem) {
    if (!isShortEnough(head + character + tail)) break;
    head += character;
  }
  return head + tail;
}

/** Orders names the same way in every locale. */
export function compareNames(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

export function isGraphQLName(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name);
}
