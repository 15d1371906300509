// Text in any character set and collation.

import { badInput } from "../../../core/common/errors";
import type { ScalarName } from "../../../core/scalars/names";
import type { ColumnLimits } from "../../../core/scalars/scalar";
import type { Product } from "../../portable/database";
import { raw, sql, type Sql } from "../../portable/sql";
import { textStorage } from "../../portable/values/scalars";
import { checking, type Storage } from "../../portable/values/storage";
import type { ActualColumn } from "./actual-column";
import { membersOf } from "./column-types";

/** The collation of the columns that migrations make. Unlike `utf8mb4_bin`, it does not ignore spaces at the end. */
function exactCollation(product: Product): string {
  return product === "mariadb" ? "utf8mb4_nopad_bin" : "utf8mb4_0900_bin";
}

/** Converts any value to text that compares by code point. */
export function exactText(product: Product, value: Sql): Sql {
  return sql`CONVERT(${value} USING utf8mb4) COLLATE ${raw(exactCollation(product))}`;
}

interface Charset {
  /** Matches a character that it lacks. */
  readonly lacks?: RegExp;
  readonly singleByte?: boolean;
}

/** MySQL's latin1 is Windows-1252, with the five unused bytes as control characters. */
const LATIN1 = /[^\p{ASCII}\xa0-\xff\x81\x8d\x8f\x90\x9d€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]/u;
const OUTSIDE_BMP = /[\u{10000}-\u{10ffff}]/u;
const CHARSETS: Readonly<Record<string, Charset>> = {
  utf8mb4: {},
  utf8mb3: { lacks: OUTSIDE_BMP },
  utf8: { lacks: OUTSIDE_BMP },
  latin1: { lacks: LATIN1, singleByte: true },
  ascii: { lacks: /\P{ASCII}/u, singleByte: true },
};

/** The names that `TextDecoder` has for other character sets of one byte. */
const ENCODINGS: Readonly<Record<string, string>> = {
  cp1250: "windows-1250",
  cp1251: "windows-1251",
  cp1257: "windows-1257",
  cp866: "ibm866",
  koi8r: "koi8-r",
  latin2: "iso-8859-2",
  latin7: "iso-8859-13",
};

function charsetNamed(name: string): Charset | undefined {
  const encoding = ENCODINGS[name];
  if (encoding === undefined) return CHARSETS[name];
  const upperHalf = new TextDecoder(encoding).decode(Uint8Array.from({ length: 128 }, (_, index) => 128 + index));
  return { lacks: new RegExp(`[^\\p{ASCII}${upperHalf.replace(/[\x80-\x9f\ufffd]/g, "")}]`, "u"), singleByte: true };
}

/** Makes a storage compare as its column does, so that an index serves it, and refuse what the column lacks. */
export function inCharset(product: Product, storage: Storage, actual?: ActualColumn): Storage {
  const exact = (value: Sql) => exactText(product, value);
  const { charset = "utf8mb4", collation = exactCollation(product) } = actual ?? {};
  const known = charsetNamed(charset);
  // JavaScript cannot tell which operands such a column could hold. The server itself refuses to store the others.
  if (!known) return { ...inCharset(product, storage), read: exact };

  const { lacks } = known;
  const typed = (value: Sql) => sql`CONVERT(CAST(${value} AS CHAR) USING ${raw(charset)}) COLLATE ${raw(collation)}`;
  const converted: Storage = {
    ...storage,
    typed,
    exact: collation === exactCollation(product) ? undefined : exact,
    comparison: `${charset} ${collation}`,
    sides: (value, other, { comparison }) =>
      !lacks || comparison?.startsWith(`${charset} `) ? [value, typed(other)] : [exact(value), exact(other)],
  };
  if (!lacks) return converted;
  return {
    ...converted,
    form: checking(storage.form, (text) => checkCharacters(text, charset, lacks)),
    neighbour(text) {
      const at = text.search(lacks);
      const last = known.singleByte ? "~" : "\uffff";
      return at < 0
        ? storage.neighbour?.(text)
        : { text: text.slice(0, at) + (lacks === LATIN1 ? "ÿ" : last), operandIs: "above" };
    },
  };
}

function checkCharacters(text: string, charset: string, lacks: RegExp): void {
  const code = lacks.exec(text)?.[0].codePointAt(0);
  if (code === undefined) return;
  const name = `U+${code.toString(16).toUpperCase().padStart(4, "0")}`;
  throw badInput(
    `The column's character set, ${charset}, has no ${name}. Remove it, or convert the column to utf8mb4.`,
  );
}

export function stringStorage(base: ScalarName, type: string, limits: ColumnLimits, actual?: ActualColumn): Storage {
  const { maxBytes, length } = limits;
  const isSingleByte = actual?.charset !== undefined && charsetNamed(actual.charset)?.singleByte;
  const storage = textStorage(
    base,
    isSingleByte ? { ...limits, maxBytes: undefined, length: length ?? maxBytes } : limits,
  );
  const { kind, members } = membersOf(type) ?? {};
  if (!members) return storage;
  const check = (text: string) => {
    if (kind === "set") checkSet(text === "" ? [] : text.split(","), members);
    else if (!members.includes(text)) throw badInput(`The column holds only one of: ${members.join(", ")}.`);
  };
  return { ...storage, form: checking(storage.form, check) };
}

/** A set would drop repeated members, and put the others in its own order. */
export function checkSet(items: readonly string[], members: readonly string[]): void {
  const kept = members.filter((member) => items.includes(member));
  if (kept.length === items.length && kept.every((member, index) => member === items[index])) return;
  throw badInput(`The column holds only these, each at most once and in this order: ${members.join(", ")}.`);
}
