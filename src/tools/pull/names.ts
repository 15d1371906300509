// Turns a database's names into valid GraphQL names that do not clash.

import { camelCase, constantCase, pascalCase } from "../../core/model/naming";

/** Latin letters that Unicode does not split into a plain letter and an accent. */
const LETTERS: Readonly<Record<string, string>> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  đ: "d",
  ð: "d",
  þ: "th",
  ł: "l",
  ı: "i",
};
const SYMBOLS: Readonly<Record<string, string>> = {
  "+": "plus",
  "<": "less",
  ">": "greater",
  "=": "equal",
  "%": "percent",
  "&": "and",
};

function withoutAccents(text: string): string {
  return text
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .replace(/\P{ASCII}/gu, (letter) => {
      const plain = LETTERS[letter.toLowerCase()] ?? letter;
      return letter === letter.toLowerCase() ? plain : plain.toUpperCase();
    });
}

/** Whether a name has letters that a GraphQL name cannot hold, even without their accents. */
export function hasNonLatinLetters(text: string): boolean {
  return /(?!\p{ASCII})\p{L}/u.test(withoutAccents(text));
}

/** `prefix` goes before a name that starts with a digit, and replaces one that has no usable letter. */
export function toTypeName(text: string, prefix: string): string {
  const name = pascalCase(withoutAccents(text));
  return /^[A-Z]/.test(name) ? name : prefix + name;
}

export function toFieldName(text: string, position: number, prefix = "column"): string {
  const name = camelCase(withoutAccents(text));
  return /^[a-z]/.test(name) ? name : `${prefix}${name || position}`;
}

/** `PG-13` gives `PG_13`, and `A+` gives `A_PLUS`. */
export function toEnumValueName(label: string, position: number): string {
  const spelled = label.replace(/[+<>=%&]/g, (symbol) => ` ${SYMBOLS[symbol] ?? ""} `).replace(/-$/, " minus");
  const name = constantCase(withoutAccents(spelled));
  if (label === "") return "EMPTY";
  return /^[A-Z]/.test(name) ? name : `VALUE_${name || position}`;
}

/** Gives out each name only once. */
export class Namespace {
  readonly #taken = new Set<string>();

  /** `fold` maps names that would clash to the same text. */
  constructor(private readonly fold: (name: string) => string = (name) => name) {}

  reserve(names: Iterable<string>): void {
    for (const name of names) this.#taken.add(this.fold(name));
  }

  isFree(names: readonly string[]): boolean {
    return !names.some((name) => this.#taken.has(this.fold(name)));
  }

  /** Takes the first candidate that is free along with its `derived` names, or else the last one with a number. */
  take(candidates: readonly string[], derived: (name: string) => readonly string[] = () => []): string {
    const last = candidates.at(-1) ?? "";
    const stem = /(\d|^[^a-z]+)$/.test(last) ? `${last}_` : last;
    for (let attempt = 0; ; attempt++) {
      const name = candidates[attempt] ?? `${stem}${attempt - candidates.length + 2}`;
      const names = [name, ...derived(name)];
      if (!this.isFree(names)) continue;
      this.reserve(names);
      return name;
    }
  }
}
