// A table's stored CREATE TABLE statement, cut into columns and clauses. A clause that no action touches is printed as it
// was written, so a rebuilt table keeps whatever SQLite allows there, even if this code has never heard of it.

import { isKeyword, listItems } from "../../../portable/schema/tokens";
import { mentions, nameOf, parenthesized, sameName, textOf, wordsOf, type Word } from "./words";

/** A constraint of a table, or a constraint, default or collation of a column. */
export interface Clause {
  /** Its first keyword, except that NOT NULL is `NOT`, and a column's REFERENCES and AS are `FOREIGN` and `GENERATED`. */
  readonly kind: string;
  /** `CONSTRAINT` and the name, or nothing. */
  label: readonly Word[];
  body: readonly Word[];
}

export interface Column {
  readonly name: string;
  readonly nameWords: readonly Word[];
  type: readonly Word[];
  clauses: Clause[];
}

const TABLE_CLAUSES = ["CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN"];

export function startsConstraint(word: Word | undefined): boolean {
  return isKeyword(word, ...TABLE_CLAUSES);
}

export class TableDefinition {
  readonly columns: Column[] = [];
  constraints: Clause[] = [];
  readonly isStrict: boolean;
  readonly #start: string;
  /** The closing parenthesis, and options such as STRICT. */
  readonly #end: string;

  constructor(sql: string) {
    const words = wordsOf(sql);
    const { inside, rest } = parenthesized(words);
    this.isStrict = rest.some((word) => isKeyword(word, "STRICT"));
    const open = words.findIndex((word) => isKeyword(word, "("));
    this.#start = textOf(words.slice(0, open + 1));
    this.#end = textOf(words.slice(open + 1 + inside.length));
    // An empty word keeps a comment that comes before a comma.
    const marked = inside.flatMap((word) =>
      word.depth === 1 && word.text === "," && word.lead !== ""
        ? [
            { ...word, text: "" },
            { ...word, lead: "" },
          ]
        : word,
    );
    for (const item of listItems(marked)) {
      if (startsConstraint(item[0])) this.constraints.push(...clausesOf(item));
      else this.columns.push(columnOf(item));
    }
  }

  get sql(): string {
    return this.#start + [...this.columns.map(columnText), ...this.constraints.map(clauseText)].join(",") + this.#end;
  }

  get isNumbered(): boolean {
    return this.find(({ body }) => body.some((word) => isKeyword(word, "AUTOINCREMENT"))).length > 0;
  }

  column(name: string): Column | undefined {
    return this.columns.find((column) => sameName(column.name, name));
  }

  /** The clauses of the table and of its columns. */
  find(test: (clause: Clause) => boolean): Clause[] {
    return [...this.columns.flatMap(({ clauses }) => clauses), ...this.constraints].filter(test);
  }

  remove(clauses: readonly Clause[]): void {
    const stays = (clause: Clause): boolean => !clauses.includes(clause);
    this.constraints = this.constraints.filter(stays);
    for (const column of this.columns) column.clauses = column.clauses.filter(stays);
  }

  /** The columns of a primary, unique or foreign key. */
  keyColumns(clause: Clause): string[] {
    const owner = this.columns.find(({ clauses }) => clauses.includes(clause));
    return owner ? [owner.name] : listedNames(clause.body);
  }

  /** The keys and checks that need the column, apart from the checks in its own definition. */
  dependentsOf(column: Column): Clause[] {
    return this.find((clause) =>
      clause.kind === "CHECK"
        ? !column.clauses.includes(clause) && mentions(clause.body, column.name)
        : ["PRIMARY", "UNIQUE", "FOREIGN"].includes(clause.kind) &&
          this.keyColumns(clause).some((name) => sameName(name, column.name)),
    );
  }
}

function clauseText({ label, body }: Clause): string {
  return textOf([...label, ...body]);
}

export function columnText({ nameWords, type, clauses }: Column): string {
  return textOf([...nameWords, ...type]) + clauses.map(clauseText).join("");
}

/** The names in the first parentheses, without what follows each, such as DESC. */
export function listedNames(words: readonly Word[]): string[] {
  return listItems(parenthesized(words).inside).map(([first]) => nameOf(first));
}

export function columnOf(words: readonly Word[]): Column {
  const first = words.findIndex((_, index) => index > 0 && startsClause(words, index, ""));
  const end = first < 0 ? words.length : first;
  return {
    name: nameOf(words[0]),
    nameWords: words.slice(0, 1),
    type: words.slice(1, end),
    clauses: clausesOf(words.slice(end)),
  };
}

/** SQLite needs no comma between two clauses, even those of a table. */
export function clausesOf(words: readonly Word[]): Clause[] {
  const clauses: Clause[] = [];
  for (let start = 0, end; start < words.length; start = end) {
    const first = isKeyword(words[start], "CONSTRAINT") ? start + 2 : start;
    const keyword = words[first]?.text.toUpperCase() ?? "";
    const isDeferral = keyword === "NOT" && !isKeyword(words[first + 1], "NULL");
    const kind = isDeferral ? "DEFERRABLE" : (KINDS[keyword] ?? keyword);
    end = first + 1;
    while (end < words.length && (words[end]?.depth !== words[start]?.depth || !startsClause(words, end, kind))) end++;
    clauses.push({ kind, label: words.slice(start, first), body: words.slice(first, end) });
  }
  return clauses;
}

const KINDS: Readonly<Record<string, string>> = { REFERENCES: "FOREIGN", AS: "GENERATED" };

/** `current` is the kind of the clause that the word would otherwise continue. */
function startsClause(words: readonly Word[], index: number, current: string): boolean {
  const [previous, word, next] = [words[index - 1], words[index], words[index + 1]];
  if (isKeyword(word, "NULL", "DEFAULT")) return !isKeyword(previous, "NOT", "SET", "DEFAULT", "-", "+");
  if (isKeyword(word, "NOT")) return isKeyword(next, "NULL") || current !== "FOREIGN";
  if (isKeyword(word, "DEFERRABLE")) return current !== "FOREIGN" && !isKeyword(previous, "NOT");
  if (isKeyword(word, "REFERENCES")) return !isKeyOfTable(words, index);
  if (isKeyword(word, "GENERATED")) return isKeyword(next, "ALWAYS");
  if (isKeyword(word, "AS")) return !isKeyword(previous, "ALWAYS");
  return startsConstraint(word) || isKeyword(word, "COLLATE");
}

function isKeyOfTable(words: readonly Word[], index: number): boolean {
  return words.slice(0, index).some((word) => isKeyword(word, "FOREIGN"));
}
