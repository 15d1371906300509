// The rules of `pull --names short`, and the file that records that choice for later pulls.

import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { SetupError } from "../../core/common/errors";
import { camelCase, singularOf, upperFirst } from "../../core/model/naming";
import { toFieldName, toTypeName } from "./names";
import type { PulledLink } from "./plan";

export type NameStyle = "long" | "short";

const RECORD = "schema/pull.json";

export function recordedStyle(dir: string): NameStyle | undefined {
  const file = path.join(dir, RECORD);
  if (!existsSync(file)) return undefined;
  const { version, names } = parseRecord(readFileSync(file, "utf8"));
  if (version === 1 && (names === "short" || names === "long")) return names;
  const isNewer = typeof version === "number" && version > 1;
  const hint = isNewer ? "It is from a newer Espalier, so upgrade." : "Delete it, and give --names again.";
  throw new SetupError(`${RECORD} cannot be read. ${hint}`);
}

function parseRecord(text: string): { version?: unknown; names?: unknown } {
  try {
    return Object(JSON.parse(text)) as object;
  } catch {
    return {};
  }
}

/** Returns the line that tells the user. */
export function recordStyle(dir: string, names: NameStyle): string {
  mkdirSync(path.join(dir, "schema"), { recursive: true });
  writeFileSync(path.join(dir, RECORD), `${JSON.stringify({ version: 1, names }, null, 2)}\n`);
  return `Wrote ${RECORD}, so that later pulls use ${names} names too.`;
}

/** Singular words that look like plurals. They may end a name without separators, as in `virtualchassis`. */
const SINGULAR_ENDING =
  /(sis|itis|polis|(?<!t)axis|tennis|debris|redis|(?<![a-z])gis|status|campus|census|bonus|corpus|virus|radius|canvas|atlas|alias|bias|(?<![a-z])lens|chaos|ethos|cosmos|news|series|species)$/i;
/** Plurals that only lose their `s`. */
const REGULAR_PLURAL = /(sku|cpu|gpu|menu|excuse|cache|cookie|movie|database|warehouse|license|release|response)s$/i;

export function shortSingular(name: string): string {
  const lastWord = /[A-Z]?[a-z]+$/.exec(name)?.[0] ?? "";
  if (SINGULAR_ENDING.test(lastWord)) return name;
  return REGULAR_PLURAL.test(lastWord) ? name.slice(0, -1) : singularOf(name);
}

/** Words in which a final `id` is not an abbreviation. */
const ENDS_IN_ID = /(paid|valid|grid|[gu]uid|liquid|hybrid|roid|void|solid|rapid|fluid|pyramid|lipid|orchid)$/i;

/**
 * The names for a link of one column and for that column's field: `artist` and `artistId`, whether the column is
 * `artist`, `artistid` or `id_artist`. Undefined if there is no better choice than the long names.
 */
export function shortLinkNames({
  columns,
  references,
  from,
  to,
}: PulledLink): { link: string; field: string } | undefined {
  const [[column, second], [key]] = [columns, references];
  if (!column || !key || second) return undefined;
  const field = column.mapped?.name ?? toFieldName(column.found.name, 0);
  if (field === "id" || /^column\d/.test(field)) return undefined;

  const target = shortSingular(toTypeName(to.source.name, "Table"));
  const keyName = toFieldName(key.found.name, 0);
  const isId = /id$/i.test(keyName) || key.scalar !== "String";
  // The key `currency_code` of `currency` gives `Code`.
  const suffix = isId ? "Id" : upperFirst(keyName.replace(new RegExp(`^${camelCase(target)}(?=[A-Z])`), ""));
  const suffixed = new RegExp(`^(.+)(Id|Fk|Uuid|Guid|Key|Ref|No|Code|${suffix})$`).exec(field)?.[1];
  // A column `tax_code` that refers to the table `tax_code` names the row, and not its key.
  const namesTarget = field.toLowerCase().endsWith(target.toLowerCase());
  if (suffixed && !namesTarget)
    return { link: suffixed.replace(/^fk([A-Z].*)/, (_, rest: string) => camelCase(rest)), field };

  const prefixed = /^(?:id|fk)([A-Z].*)$/.exec(field)?.[1];
  const joined = namesTarget || ENDS_IN_ID.test(field) ? undefined : /^(.{3,})id$/.exec(field)?.[1];
  const stem = prefixed ? camelCase(prefixed) : (joined ?? field);
  // `mediatypeid` has lost the word boundaries that its table's name may still have.
  const link = stem.toLowerCase() === target.toLowerCase() ? camelCase(target) : stem;
  // Two foreign keys on one column would each want to rename it.
  const isShared = from.links.filter((other) => other.columns.includes(column)).length > 1;
  return isShared ? undefined : { link, field: column.mapped ? field : link + suffix };
}
