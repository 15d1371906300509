import { camelCase, constantCase, pascalCase } from "../../core/model/naming";

/** Letters that have no accent to take off. */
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

/** Whether a name has letters of a script that a GraphQL name cannot spell. */
export function isUnspellable(text: string): boolean {
  return /(?!\p{ASCII})\p{L}/u.test(withoutAccents(text));
}

/** `prefix` goes before a name that starts with a digit, and stands in for one that has no usable letter. */
export function typeWords(text: string, prefix: string): string {
  const name = pascalCase(withoutAccents(text));
  return /^[A-Z]/.test(name) ? name : prefix + name;
}

export function fieldWords(text: string, position: number): string {
  const name = camelCase(withoutAccents(text));
  return /^[a-z]/.test(name) ? name : `column${name || position}`;
}

/** `PG-13` gives `PG_13`, and `A+` gives `A_PLUS`. */
export function enumWords(label: string, position: number): string {
  const spelled = label.replace(/[+<>=%&]/g, (symbol) => ` ${SYMBOLS[symbol] ?? ""} `).replace(/-$/, " minus");
  const name = constantCase(withoutAccents(spelled));
  if (label === "") return "EMPTY";
  return /^[A-Z]/.test(name) ? name : `VALUE_${name || position}`;
}

/** A set of names in which each is given once. */
export class Namespace {
  readonly #taken = new Set<string>();

  /** `fold` gives names that would clash the same form. */
  constructor(private readonly fold: (name: string) => string = (name) => name) {}

  reserve(names: Iterable<string>): void {
    for (const name of names) this.#taken.add(this.fold(name));
  }

  isFree(names: readonly string[]): boolean {
    return !names.some((name) => this.#taken.has(this.fold(name)));
  }

  /** Takes the first candidate that is free along with the names that it `brings`; failing all, the last with a number. */
  take(candidates: readonly string[], brings: (name: string) => readonly string[] = () => []): string {
    const last = candidates.at(-1) ?? "";
    const stem = /(\d|^[^a-z]+)$/.test(last) ? `${last}_` : last;
    for (let attempt = 0; ; attempt++) {
      const name = candidates[attempt] ?? `${stem}${attempt - candidates.length + 2}`;
      const names = [name, ...brings(name)];
      if (!this.isFree(names)) continue;
      this.reserve(names);
      return name;
    }
  }
}
